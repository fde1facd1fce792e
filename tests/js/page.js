// Plays many users of a collection, and posts their reports. The answers stay in the page.

import { Client } from "/fairolh.js";

const USERS_PER_REQUEST = 500;

export async function collect(users) {
  const file = await (await fetch("/collection.json")).text();
  for (let start = 0; start < users.length; start += USERS_PER_REQUEST) {
    const lines = users.slice(start, start + USERS_PER_REQUEST).map((answers) => {
      const client = new Client(file, { maxEpsilon: 3 });
      return `${JSON.stringify(client.report(answers[client.question.id]))}\n`;
    });
    await fetch("/reports", { method: "POST", body: lines.join("") });
  }
}
