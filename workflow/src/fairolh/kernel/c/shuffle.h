/* The balanced family, in loops that the compiler vectorises. docs/protocols.md holds its definition. */

/* The position, from 0 to i, that step i of the shuffle swaps with i. `key` is the avalanched seed. */
TARGET static inline uint32_t partner(uint32_t key, uint32_t i) {
    uint32_t h = key + i * PRIME1;
    AVALANCHE(h);
    return (uint32_t)((uint64_t)h * (i + 1) >> 32);
}

TARGET static void balanced_row(const Task *task, uint32_t seed, uint32_t *restrict row, uint32_t *restrict partners) {
    uint32_t size = task->domain_size, g = task->g;
    AVALANCHE(seed);
    for (uint32_t i = 0; i < size; i++) partners[i] = partner(seed, i);
    row[0] = 0;
    for (uint32_t i = 0, bucket = 0; i < size; i++, bucket = bucket + 1 == g ? 0 : bucket + 1)
        row[i] = row[partners[i]], row[partners[i]] = bucket;
}

/* One value needs no table: undoing the swaps leads from its position back to the bucket that was dealt there. */
TARGET static void balanced_values(const Task *task) {
    enum { BLOCK = 64 };
    for (size_t first = 0; first < task->seed_count; first += BLOCK) {
        size_t count = smaller(BLOCK, task->seed_count - first);
        uint32_t key[BLOCK] = {0}, position[BLOCK] = {0};
        memcpy(key, task->seeds + first, count * sizeof *key);
        memcpy(position, task->given + first, count * sizeof *position);
        for (int lane = 0; lane < BLOCK; lane++) AVALANCHE(key[lane]);
        for (uint32_t i = task->domain_size - 1; i; i--)
            for (int lane = 0; lane < BLOCK; lane++) {
                uint32_t j = partner(key[lane], i), at = position[lane];
                position[lane] = at == i ? j : at == j ? i : at;
            }
        for (size_t lane = 0; lane < count; lane++) ((uint32_t *)task->out)[first + lane] = position[lane] % task->g;
    }
}
