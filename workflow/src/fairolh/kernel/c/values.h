/* One value per seed. There are no branches, so that the compiler vectorises the loop. */

static inline uint32_t absorb_if(bool wanted, uint32_t h, uint32_t addend, bool is_word) {
    uint32_t next = h + addend, mask = -(uint32_t)wanted;
    return (ABSORB(next, is_word) & mask) | (h & ~mask);
}

/* The last four digits as text, the first of them in the lowest byte. */
static inline uint32_t four_digits(uint32_t n) {
    return 0x30303030u | n / 1000 % 10 | n / 100 % 10 << 8 | n / 10 % 10 << 16 | n % 10 << 24;
}

TARGET static void xxh32_values(const Task *task) {
    const uint32_t *restrict seeds = task->seeds, *restrict values = task->given;
    uint32_t *restrict out = task->out, g = task->g, inverse = (uint32_t)((1ull << 32) / g);
    for (size_t i = 0, count = task->seed_count; i < count; i++) {
        uint32_t value = values[i], length = 1, words = value;
#pragma GCC unroll 9
        for (uint32_t power = 10, more = 9; more; power *= 10, more--) length += value >= power;
        /* xxh32 takes the text in words of four digits, then the last few digits one by one. */
        for (uint32_t digit = 0; digit < 3; digit++) words -= (words - words / 10) & -(uint32_t)(digit < length % 4);
        uint32_t h = seeds[i] + PRIME5 + length, tail = four_digits(value);
        h = absorb_if(length >= 8, h, four_digits(words / 10000) * PRIME3, true);
        h = absorb_if(length >= 4, h, four_digits(words) * PRIME3, true);
        for (uint32_t digit = 3; digit; digit--)
            h = absorb_if(digit <= length % 4, h, (tail >> (32 - 8 * digit) & 255) * PRIME5, false);
        AVALANCHE(h);
        out[i] = reduce(h, g, inverse);
    }
}
