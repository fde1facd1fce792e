/* One seed's buckets for any g, with a lane for each key. For a g above a byte's, whose sizes are counted one by one. */

TARGET static void xxh32_row(const Task *task, const Spelling *spelling, uint32_t seed, uint32_t *row) {
    Modulus modulus = make_modulus(task->g);
    for (const Stretch *next = spelling->stretches; next < spelling->stretches + spelling->stretch_count; next++) {
        Stretch stretch = *next;
        /* A last vector may run into the next stretch, which then overwrites it. Both arrays have room for that. */
        for (size_t key = stretch.start; key < stretch.end; key += LANES / 4) {
            Words h = (Words){0} + (seed + PRIME5 + stretch.length);
            for (int step = 0; step < stretch.steps; step++) {
                Words addend;
                memcpy(&addend, spelling->addends + step * spelling->stride + key, sizeof addend);
                h += addend;
                h = ABSORB(h, step < stretch.words);
            }
            AVALANCHE(h);
            h = reduce_words(h, &modulus);
            memcpy(row + key, &h, sizeof h);
        }
    }
}
