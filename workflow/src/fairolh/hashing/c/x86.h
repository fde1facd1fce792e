/* The primitives of tiles.h for x86. The including file maps X(name) to the intrinsic of its width, and defines
 * EQUAL_BITS, count_below and rotate_right. */
#define MAX_BYTE_G 255

typedef struct {
    Native place_values, offset, inverse16, g16, inverse32, g32;
    bool folds;
} Modulus;

/* A hash's four bytes, weighted by their place values mod g, sum to a congruent number. With weights between -g/2 and
 * g/2 and an offset that is a multiple of g, it is from 0 to 65,535 for every g up to 128 and for many above. */
TARGET static inline Modulus make_modulus(uint32_t g) {
    uint32_t packed = 0;
    int64_t lowest[2] = {0};
    int64_t highest[2] = {0};
    for (int place = 0; place < 4; place++) {
        int64_t weight = (int64_t)(((1ull << 8 * place) + g / 2) % g) - g / 2;
        packed |= (uint32_t)(weight & 255) << 8 * place;
        lowest[place / 2] += weight < 0 ? 255 * weight : 0;
        highest[place / 2] += weight > 0 ? 255 * weight : 0;
    }
    int64_t offset = (g - 1 - lowest[0] - lowest[1]) / g * g;
    /* The instruction that weights the bytes adds them in pairs, and caps each pair at 16 signed bits. */
    bool pairs_fit = lowest[0] >= INT16_MIN && lowest[1] >= INT16_MIN && highest[0] <= INT16_MAX && highest[1] <= INT16_MAX;
    return (Modulus){
        .place_values = X(set1_epi32)((int)packed),
        .offset = X(set1_epi32)((int)offset),
        .inverse16 = X(set1_epi16)((short)(65536 / g)),
        .g16 = X(set1_epi16)((short)g),
        .inverse32 = X(set1_epi32)((int)(uint32_t)((1ull << 32) / g)),
        .g32 = X(set1_epi32)((int)g),
        .folds = g <= MAX_BYTE_G && pairs_fit && offset + highest[0] + highest[1] <= UINT16_MAX,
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

/* Two vectors of hashes to one of buckets, for a g below 2^16. If the hashes fold, the same trick serves in 16 bits. */
TARGET static inline Native reduce_to_halves(const Words hashes[2], const Modulus *m) {
    if (!m->folds) return X(packus_epi32)((Native)reduce_words(hashes[0], m), (Native)reduce_words(hashes[1], m));
    Words sums[2];
    for (int i = 0; i < 2; i++) {
        Native pairs = X(maddubs_epi16)((Native)hashes[i], m->place_values);
        sums[i] = (Words)X(madd_epi16)(pairs, X(set1_epi16)(1)) + (Words)m->offset;
    }
    Halves sum = (Halves)X(packus_epi32)((Native)sums[0], (Native)sums[1]);
    Halves rest = sum - (Halves)X(mulhi_epu16)((Native)sum, m->inverse16) * (Halves)m->g16;
    return X(min_epu16)((Native)rest, (Native)(rest - (Halves)m->g16));
}

TARGET static inline Bytes narrow(const Words hashes[4], const Modulus *m) {
    return (Bytes)X(packus_epi16)(reduce_to_halves(hashes, m), reduce_to_halves(hashes + 2, m));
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
