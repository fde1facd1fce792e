/* Counts, for every lane at once, how many keys of a tile are in each of sixteen buckets. */
#define BUCKETS_PER_PASS 16
#define MAX_PADDED_G 256 /* A whole number of passes. */

#if LANES == 16 /* Without a shuffle instruction, one compare per key and bucket is the fastest way. */

TARGET static inline void count_buckets_from(Bytes *tile, size_t keys, uint32_t first, uint32_t g, Bytes *sizes) {
    for (uint32_t group = first; group < first + BUCKETS_PER_PASS && group < g; group += 4) {
        Bytes size[4] = {0};
        for (size_t key = 0; key < keys; key++)
            for (uint32_t i = 0; i < 4; i++) size[i] -= (Bytes)(tile[key] == splat(group + i)); /* True is -1. */
        memcpy(sizes + group, size, sizeof size);
    }
}

#else /* A look-up turns a bucket into one set bit among eight, and adders then work on all bits at once. */

/* A full adder on every bit: three inputs of one weight become a sum of that weight and a carry of twice it. */
INLINE Bytes add_bits(Bytes *sum, Bytes a, Bytes b) {
    Bytes carry = (*sum & a) | (*sum & b) | (a & b);
    *sum ^= a ^ b;
    return carry;
}

/* planes[i] holds bit i of eight counters a lane. In this tree (Harley and Seal's) an input costs one adder. */
INLINE void add_sixteen(Bytes planes[8], const Bytes index[16], Bytes one_hot) {
    Bytes eights[2];
    for (int half = 0; half < 2; half++) {
        Bytes fours[2];
        for (int quarter = 0; quarter < 2; quarter++) {
            const Bytes *four = index + 8 * half + 4 * quarter;
            Bytes first = add_bits(planes, shuffle(one_hot, four[0]), shuffle(one_hot, four[1]));
            Bytes second = add_bits(planes, shuffle(one_hot, four[2]), shuffle(one_hot, four[3]));
            fours[quarter] = add_bits(planes + 1, first, second);
        }
        eights[half] = add_bits(planes + 2, fours[0], fours[1]);
    }
    Bytes carry = add_bits(planes + 3, eights[0], eights[1]);
    for (int i = 4; i < 8; i++) {
        Bytes next = planes[i] & carry;
        planes[i] ^= carry;
        carry = next;
    }
}

/* Transposes 8 x 8 bits in every lane, by swapping blocks of 4, 2 and 1 bits. Plane i becomes counter i. */
INLINE void planes_to_counters(Bytes planes[8]) {
    const uint32_t masks[3] = {0x55555555u, 0x33333333u, 0x0F0F0F0Fu};
#pragma GCC unroll 3
    for (int stage = 0; stage < 3; stage++)
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++) {
            int distance = 1 << stage;
            if (i & distance) continue;
            /* Shifted as words, since x86 has no shift of bytes. The mask drops what crosses a byte's edge. */
            Words swapped = ((Words)planes[i] >> distance ^ (Words)planes[i + distance]) & masks[stage];
            planes[i + distance] ^= (Bytes)swapped;
            planes[i] ^= (Bytes)(swapped << distance);
        }
}

INLINE void count_eights(const Bytes *tile, size_t keys, uint32_t first, int eights, Bytes *sizes) {
    Bytes one_hot[2] = {0};
    for (int lane = 0; lane < LANES; lane++) {
        one_hot[0][lane] = (uint8_t)(1 << lane % 16);
        one_hot[1][lane] = (uint8_t)(1 << lane % 16 >> 8);
    }
    Bytes planes[2][8] = {0};
    for (size_t key = 0; key < keys; key += 16) {
        Bytes index[16];
        /* The xor leaves under 16 only this pass's buckets. Adding 0x70 sets the top bit of all others, which look up 0. */
        for (int i = 0; i < 16; i++) index[i] = add_capped(tile[key + i] ^ splat(first), splat(0x70));
        for (int eight = 0; eight < eights; eight++) add_sixteen(planes[eight], index, one_hot[eight]);
    }
    for (int eight = 0; eight < eights; eight++) {
        planes_to_counters(planes[eight]);
        for (int i = 0; i < 8; i++) sizes[first + 8 * eight + i] = planes[eight][i];
    }
}

/* `first` is a multiple of 16. The tile is filled up to a multiple of 16 keys with bucket 255, which no g has. */
TARGET static inline void count_buckets_from(Bytes *tile, size_t keys, uint32_t first, uint32_t g, Bytes *sizes) {
    for (size_t key = keys; !first && key % 16; key++) tile[key] = splat(255);
    if (!first && g > 8) count_eights(tile, keys, 0, 2, sizes); /* With a constant 0, the compiler drops the xor. */
    else if (g - first > 8) count_eights(tile, keys, first, 2, sizes);
    else count_eights(tile, keys, first, 1, sizes);
}

#endif
