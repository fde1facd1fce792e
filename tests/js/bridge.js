// Lets Python call the client: a line of JSON in, and one out.

import { createInterface } from "node:readline";

import { createProtocol } from "../../clients/js/fairolh.js";
import { withStream } from "./fixtures.js";

const protocol = createProtocol(...JSON.parse(process.argv[2]));

for await (const line of createInterface({ input: process.stdin })) {
  const { key, count, seeds, values } = JSON.parse(line);
  const action = () =>
    seeds
      ? seeds.map((seed, i) => protocol.respond(seed, values[i]))
      : Array.from({ length: count }, protocol.drawSeed);
  console.log(JSON.stringify(key ? withStream(key, action) : action()));
}
