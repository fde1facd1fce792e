/* The kernel's hashing with nothing counted: the limit for a search over this family.
 * Compiled with -DINSTRUCTIONS='"avx2.c"' or the like, together with scalar.c. */
#include INSTRUCTIONS

TARGET static void fill_tiles(const Task *task) {
    Modulus modulus = make_modulus(task->g);
    for (size_t first = 0; first < task->seed_count; first += LANES) {
        Words seeds[4];
        Bytes tile[TILE_KEYS];
        load_lanes(task->seeds + first, LANES, seeds);
        size_t keys = fill_tile(task, 0, seeds, modulus, tile);
        __asm__ volatile("" : : "r"(tile) : "memory"); /* keeps the compiler from dropping the work */
        memcpy((uint8_t *)task->out + first, tile + keys - 1, LANES);
    }
}

/* Hashes up to 240 keys under a multiple of 64 seeds, and keeps the last key's bucket as proof. */
__attribute__((visibility("default")))
void hash_alone(const uint32_t *seeds, size_t count, uint32_t keys, uint32_t g, uint8_t *out) {
    Task task = {.operation = PASSES, .domain_size = keys, .g = g, .seed_count = count, .key_count = keys,
                 .seeds = seeds, .out = out};
    run_task(&task, &(InstructionSet){.max_byte_g = MAX_BYTE_G, .byte_buckets = fill_tiles});
}
