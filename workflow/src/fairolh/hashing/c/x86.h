/* The primitives of tiles.h for x86. The including file maps X(name) to the intrinsic of its width, and defines
 * EQUAL_BITS, count_below and rotate_right. */
#define MAX_BYTE_G 255
#define MAX_FRACTION_G 16383

typedef struct {
    Native place_values, inverse16, coarse, fine, g16, inverse32, g32;
    bool folds;
} Modulus;

TARGET static inline Modulus make_modulus(uint32_t g) {
    uint32_t place_values = 0;
    uint64_t highest_sum = 0;
    for (int place = 0; place < 4; place++) {
        uint64_t weight = (1ull << 8 * place) % g;
        place_values |= (uint32_t)(weight & 255) << 8 * place;
        highest_sum += 255 * weight;
    }
    uint64_t inverse16 = (65536ull + g - 1) / g;
    /* What a unit of a hash's low and high half adds to the fraction of hash / g, in 32 bits, rounded up. */
    uint32_t low_step = (uint32_t)(((1ull << 32) + g - 1) / g);
    uint32_t high_step = (uint32_t)((((uint64_t)(65536 % g) << 32) + g - 1) / g);
    return (Modulus){
        .place_values = X(set1_epi32)((int)place_values),
        .inverse16 = X(set1_epi16)((short)inverse16),
        .coarse = X(set1_epi32)((int)(low_step >> 16 | (high_step & 0xFFFF0000))),
        .fine = X(set1_epi32)((int)((low_step & 0xFFFF) | high_step << 16)),
        .g16 = X(set1_epi16)((short)g),
        .inverse32 = X(set1_epi32)((int)(uint32_t)((1ull << 32) / g)),
        .g32 = X(set1_epi32)((int)g),
        /* Weights must fit signed bytes, and their sum 15 bits. Rounding `inverse16` up must add under 1 / g in all. */
        .folds = g <= 128 && highest_sum <= INT16_MAX && highest_sum * (inverse16 * g - 65536) < 65536,
    };
}

/* Multiplying by 2^32 / g gives a quotient at most one short, so the rest is below 2g. Of it and it less g, the
 * unsigned minimum is the right one, because the wrong one is either larger or has wrapped. */
TARGET static inline Words reduce_words(Words h, const Modulus *m) {
    Native even = X(srli_epi64)(X(mul_epu32)((Native)h, m->inverse32), 32);
    Native odd = X(mul_epu32)(X(srli_epi64)((Native)h, 32), m->inverse32);
    Words quotient = (Words)(even | (odd & (long long)0xFFFFFFFF00000000));
    Words rest = h - quotient * (Words)m->g32;
    return (Words)X(min_epu32)((Native)rest, (Native)(rest - (Words)m->g32));
}

/* The next two give the fraction of hash / g for two vectors of hashes, in 16 bits. It is too high by less than 1 / g
 * and never too low, so its product with g, rounded down, is the rest (Lemire, Kaser and Kurz, 2019).
 *
 * A hash's bytes, weighted by their place values mod g, sum to a small congruent number. */
TARGET static inline Native fraction_by_bytes(const Words hashes[2], const Modulus *m) {
    Native sums[2];
    for (int i = 0; i < 2; i++) {
        Native pairs = X(maddubs_epi16)((Native)hashes[i], m->place_values);
        sums[i] = X(madd_epi16)(pairs, X(set1_epi16)(1));
    }
    return (Native)((Halves)X(packus_epi32)(sums[0], sums[1]) * (Halves)m->inverse16);
}

/* Each half's product with its step is off by less than 1 either way. With 2 added, their sum is 0 to 4 too high. */
TARGET static inline Native fraction_by_halves(const Words hashes[2], const Modulus *m) {
    Native sums[2];
    for (int i = 0; i < 2; i++) {
        Halves parts = (Halves)hashes[i] * (Halves)m->coarse + (Halves)X(mulhi_epu16)((Native)hashes[i], m->fine);
        sums[i] = (Native)((Words)X(madd_epi16)((Native)parts, X(set1_epi16)(1)) & 0xFFFF);
    }
    return (Native)((Halves)X(packus_epi32)(sums[0], sums[1]) + 2);
}

/* Two vectors of hashes to one of buckets, for a g up to MAX_FRACTION_G. */
TARGET static inline Native reduce_by_fraction(const Words hashes[2], const Modulus *m) {
    return X(mulhi_epu16)(m->folds ? fraction_by_bytes(hashes, m) : fraction_by_halves(hashes, m), m->g16);
}

/* The same for any g below 2^16. */
TARGET static inline Native reduce_to_halves(const Words hashes[2], const Modulus *m, uint32_t g) {
    if (g <= MAX_FRACTION_G) return reduce_by_fraction(hashes, m);
    return X(packus_epi32)((Native)reduce_words(hashes[0], m), (Native)reduce_words(hashes[1], m));
}

TARGET static inline Bytes narrow(const Words hashes[4], const Modulus *m) {
    return (Bytes)X(packus_epi16)(reduce_by_fraction(hashes, m), reduce_by_fraction(hashes + 2, m));
}

/* `width` vectors of numbers of that many bytes to one of bytes. Signed packing caps, so only 0 becomes 0. */
TARGET static inline Bytes narrow_keeping_zeros(const Bytes numbers[], int width) {
    if (width == 1) return numbers[0];
    if (width == 2) return (Bytes)X(packs_epi16)((Native)numbers[0], (Native)numbers[1]);
    Native low = X(packs_epi32)((Native)numbers[0], (Native)numbers[1]);
    Native high = X(packs_epi32)((Native)numbers[2], (Native)numbers[3]);
    return (Bytes)X(packs_epi16)(low, high);
}

TARGET static inline Bytes minimum(Bytes a, Bytes b, int width) {
    if (width == 1) return (Bytes)X(min_epu8)((Native)a, (Native)b);
    if (width == 2) return (Bytes)X(min_epu16)((Native)a, (Native)b);
    return (Bytes)X(min_epu32)((Native)a, (Native)b);
}

TARGET static inline Bytes maximum(Bytes a, Bytes b, int width) {
    if (width == 1) return (Bytes)X(max_epu8)((Native)a, (Native)b);
    if (width == 2) return (Bytes)X(max_epu16)((Native)a, (Native)b);
    return (Bytes)X(max_epu32)((Native)a, (Native)b);
}

TARGET static inline Bytes shuffle(Bytes table, Bytes index) {
    return (Bytes)X(shuffle_epi8)((Native)table, (Native)index);
}

TARGET static inline Bytes add_capped(Bytes a, Bytes b) { return (Bytes)X(adds_epu8)((Native)a, (Native)b); }
TARGET static inline Bytes sub_capped(Bytes a, Bytes b) { return (Bytes)X(subs_epu8)((Native)a, (Native)b); }
TARGET static inline Halves add_halves_capped(Halves a, Halves b) { return (Halves)X(adds_epu16)((Native)a, (Native)b); }

TARGET static inline int count_equal(Bytes a, Bytes b) {
    return __builtin_popcountll(EQUAL_BITS((Native)a, (Native)b));
}
