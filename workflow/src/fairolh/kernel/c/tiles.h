/* Hashes many seeds at a time, a lane each. Like the headers after it, it is compiled once per instruction set.
 *
 * The including file defines LANES, TARGET, MAX_BYTE_G, the vector types Words (LANES / 4 x 32 bits), Halves
 * (LANES / 2 x 16 bits) and Bytes (LANES x 8 bits), and these primitives:
 *   narrow(mixed, modulus)      four vectors from mix_hashes() to one of buckets, in the order of lane_of()
 *   reduce_words(h, modulus)    one vector of hashes to their buckets, for any g
 *   shuffle(table, index)       a 16-entry table, by the low four bits; 0 if the top bit is set
 *   add_capped, sub_capped      saturating byte arithmetic
 *   add_halves_capped           the same for 16 bits
 *   count_equal(a, b)           how many bytes agree
 *   count_below(a, b)           how many of four vectors' words are below those of b
 */
#define INLINE TARGET static inline __attribute__((always_inline))

/* x86 packs within 128-bit parts: word `word` of vector `vector` lands in this byte. */
static inline int lane_of(int vector, int word) { return word / 4 * 16 + vector * 4 + word % 4; }

INLINE Bytes splat(uint32_t byte) { return (Bytes){0} + (uint8_t)byte; }

/* Lanes past `count` get zeros. */
INLINE void load_lanes(const uint32_t *source, size_t count, Words words[4]) {
    uint32_t padded[LANES];
    if (count < LANES) {
        memset(padded, 0, sizeof padded);
        memcpy(padded, source, count * sizeof *source);
        source = padded;
    }
    for (int vector = 0; vector < 4; vector++)
        for (int word = 0; word < LANES / 4; word += 4)
            memcpy((uint32_t *)(words + vector) + word, source + lane_of(vector, word), 16);
}

INLINE void absorb_last(const Words state[4], const Run *run, bool is_word, Words hashes[10][4]) {
    Words offset = (Words){0} + run->addends[run->steps - 1];
    for (int key = 0; key < run->keys; key++) {
        for (int v = 0; v < 4; v++) {
            Words h = state[v] + offset;
            h = ABSORB(h, is_word);
            hashes[key][v] = AVALANCHE_START(h);
        }
        /* The next key's last digit is one higher, and that digit is a word's top byte or a byte of its own. */
        offset += is_word ? PRIME3 << 24 : PRIME5;
    }
}

/* The first half of xxh32 for a run's keys. mix_hashes() goes on in a second loop, because the whole chain of
 * steps is longer than a CPU looks ahead. */
INLINE void start_hashes(const Run *run, const Words seeds[4], Words hashes[10][4]) {
    Words state[4];
    for (int v = 0; v < 4; v++) state[v] = seeds[v] + (PRIME5 + run->length);
    for (int step = 0; step < run->steps - 1; step++)
        for (int v = 0; v < 4; v++) {
            Words h = state[v] + run->addends[step];
            state[v] = ABSORB(h, step < run->words);
        }
    if (run->words == run->steps) absorb_last(state, run, true, hashes);
    else absorb_last(state, run, false, hashes);
}

/* All but the last step, FINISHED(), which costs less once a hash's halves are apart. */
INLINE void mix_hashes(const Words started[4], Words mixed[4]) {
    for (int v = 0; v < 4; v++) {
        mixed[v] = started[v];
        AVALANCHE_MIDDLE(mixed[v]);
    }
}

/* The buckets, as bytes, of the keys of up to TILE_RUNS runs. Returns how many keys that was. */
TARGET static size_t hash_tile(const Task *task, size_t first_run, const Words seeds[4], Modulus modulus, Bytes *tile) {
    Bytes *out = tile;
    const Run *end = task->runs + smaller(first_run + TILE_RUNS, task->run_count);
    for (const Run *next = task->runs + first_run; next < end; next++) {
        Run run = *next; /* A copy, which the compiler knows that writing the tile cannot change. */
        Words started[10][4];
        start_hashes(&run, seeds, started);
        for (int key = 0; key < run.keys; key++) {
            Words mixed[4];
            mix_hashes(started[key], mixed);
            out[key] = narrow(mixed, &modulus);
        }
        out += run.keys;
    }
    return (size_t)(out - tile);
}
