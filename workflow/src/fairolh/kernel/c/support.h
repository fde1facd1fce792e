/* The server's count for xxh32 and any g, with no division.
 *
 * h mod g = b exactly if h - b is one of 0, g, 2g ... up to 2^32 - 1 - b. With g = 2^s m and m odd, multiplying by the
 * inverse of m mod 2^32 and rotating right by s is a permutation of the words that takes ng to n (Granlund and
 * Montgomery, 1994). So just those differences land below their count. If h < b, the difference wraps to above them.
 */

/* Unlike load_lanes(), for results that are not packed. The lanes past `count` are 0. */
INLINE void load_in_order(const uint32_t *source, size_t count, Words words[4]) {
    if (count < LANES) memset(words, 0, 4 * sizeof *words);
    memcpy(words, source, count < LANES ? count * sizeof *source : 4 * sizeof *words);
}

/* Either adds to a count for each key, or fills a row for each key with a bit for each seed. */
INLINE void find_support(const Task *task, bool as_bits) {
    uint32_t g = task->g;
    uint32_t twos = (uint32_t)__builtin_ctz(g);
    uint32_t odd = g >> twos;
    uint32_t inverse = odd; /* Right to three bits, and each of Newton's steps doubles that. */
    for (int step = 0; step < 4; step++) inverse *= 2 - odd * inverse;
    uint32_t most_multiples = UINT32_MAX / g + 1;
    uint32_t last_bucket_with_most = UINT32_MAX % g;
    for (size_t first = 0; first < task->seed_count; first += LANES) {
        size_t count = smaller(LANES, task->seed_count - first);
        uint32_t lane_multiples[LANES]; /* None for a bucket out of range, as for the lanes past `count`. */
        for (size_t lane = 0; lane < count; lane++) {
            uint32_t bucket = task->given[first + lane];
            lane_multiples[lane] = bucket < g ? most_multiples - (bucket > last_bucket_with_most) : 0;
        }
        Words seeds[4], buckets[4], multiples[4];
        load_in_order(task->seeds + first, count, seeds);
        load_in_order(task->given + first, count, buckets);
        load_in_order(lane_multiples, count, multiples);
        size_t done = 0;
        for (const Run *next = task->runs; next < task->runs + task->run_count; next++) {
            Run run = *next;
            Words started[10][4];
            start_hashes(&run, seeds, started);
            for (int key = 0; key < run.keys; key++) {
                Words mixed[4];
                mix_hashes(started[key], mixed);
                Words quotients[4];
                for (int v = 0; v < 4; v++)
                    quotients[v] = rotate_right((FINISHED(mixed[v]) - buckets[v]) * inverse, twos);
                if (as_bits) store_bits(task, done + key, first, bits_below(quotients, multiples));
                else ((int64_t *)task->out)[done + key] += count_below(quotients, multiples);
            }
            done += run.keys;
        }
    }
}

TARGET static void count_support(const Task *task) {
    if (task->operation == SUPPORT_BITS) find_support(task, true);
    else find_support(task, false);
}
