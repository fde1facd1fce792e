/* The primitives of tiles.h for x86. The including file maps X(name) to the intrinsic of its width, and defines
 * EQUAL_BITS, count_below, bits_below, rotate_right and take_halves. */
#define MAX_BYTE_G 255
#define MAX_FRACTION_G 16383

/* What the low or the high half of a hash adds to the fraction of hash / g. */
typedef struct {
    Native place_values; /* of its two bytes, mod g */
    Native coarse, fine; /* the fraction that one unit adds, in two parts of 16 bits, rounded up */
} Half;

typedef struct {
    Half halves[2];
    Native inverse16, g16, inverse32, g32;
    bool folds;
} Modulus;

TARGET static inline Modulus make_modulus(uint32_t g) {
    uint64_t inverse16 = (65536ull + g - 1) / g;
    Modulus m = {
        .inverse16 = X(set1_epi16)((short)inverse16),
        .g16 = X(set1_epi16)((short)g),
        .inverse32 = X(set1_epi32)((int)(uint32_t)((1ull << 32) / g)),
        .g32 = X(set1_epi32)((int)g),
    };
    uint64_t highest_sum = 0;
    for (int half = 0; half < 2; half++) {
        uint64_t unit = (1ull << 16 * half) % g;
        uint64_t next_byte = 256 * unit % g;
        uint64_t step = ((unit << 32) + g - 1) / g;
        m.halves[half].place_values = X(set1_epi16)((short)((unit & 255) | next_byte << 8));
        m.halves[half].coarse = X(set1_epi16)((short)(step >> 16));
        m.halves[half].fine = X(set1_epi16)((short)step);
        highest_sum += 255 * (unit + next_byte);
    }
    /* Weights must fit signed bytes, and their sum 15 bits. Rounding `inverse16` up must add under 1 / g in all. */
    m.folds = g <= 128 && highest_sum <= INT16_MAX && highest_sum * (inverse16 * g - 65536) < 65536;
    return m;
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

/* Two vectors from mix_hashes() to one of buckets, for a g up to MAX_FRACTION_G. The fraction of hash / g, in 16 bits,
 * is too high by less than 1 / g and never too low. So its product with g, rounded down, is the rest (Lemire, Kaser
 * and Kurz, 2019). */
TARGET static inline Native reduce_by_fraction(const Words mixed[2], const Modulus *m) {
    Native parts[2] = {take_halves(mixed, 0), take_halves(mixed, 1)};
    parts[0] ^= parts[1]; /* FINISHED() */
    Halves fraction = {0};
    if (m->folds) {
        /* A hash's bytes, weighted by their place values mod g, sum to a small congruent number. */
        for (int i = 0; i < 2; i++) fraction += (Halves)X(maddubs_epi16)(parts[i], m->halves[i].place_values);
        fraction *= (Halves)m->inverse16;
    } else {
        /* Each half's product is off by less than 1 either way. With 2 added, their sum is 0 to 4 too high. */
        for (int i = 0; i < 2; i++) {
            fraction += (Halves)parts[i] * (Halves)m->halves[i].coarse;
            fraction += (Halves)X(mulhi_epu16)(parts[i], m->halves[i].fine);
        }
        fraction += 2;
    }
    return X(mulhi_epu16)((Native)fraction, m->g16);
}

/* The same for any g below 2^16. */
TARGET static inline Native reduce_to_halves(const Words mixed[2], const Modulus *m, uint32_t g) {
    if (g <= MAX_FRACTION_G) return reduce_by_fraction(mixed, m);
    return X(packus_epi32)((Native)reduce_words(FINISHED(mixed[0]), m), (Native)reduce_words(FINISHED(mixed[1]), m));
}

TARGET static inline Bytes narrow(const Words mixed[4], const Modulus *m) {
    return (Bytes)X(packus_epi16)(reduce_by_fraction(mixed, m), reduce_by_fraction(mixed + 2, m));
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

TARGET static inline uint64_t bits_equal(Bytes a, Bytes b) { return EQUAL_BITS((Native)a, (Native)b); }
TARGET static inline int count_equal(Bytes a, Bytes b) { return __builtin_popcountll(bits_equal(a, b)); }
