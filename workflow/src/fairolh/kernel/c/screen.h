/* The fairness test for a domain that fits one tile, decided for nearly all lanes without leaving the vectors.
 *
 * Cost is convex in a bucket's size, so each bucket adds a non-negative excess to the cost of the even split. Excesses
 * are rounded down to 16 bits, for a window of 16 sizes. A size outside it takes the nearest entry, which is lower.
 * So their sum is never too high: once it is over the allowance, the seed fails, whatever the other buckets hold.
 */
#define ALLOWANCE_UNITS 30000

typedef struct {
    Bytes low_bytes, high_bytes, first_size;
    uint16_t allowance;
    bool hopeless;
} Screen;

TARGET static Screen make_screen(const Task *task) {
    int64_t keys = (int64_t)task->key_count;
    int64_t even = keys / task->g;
    int64_t first = even > 7 ? even - 7 : 0;
    int64_t slope = task->cost[even + 1] - task->cost[even];
    int64_t allowance = task->budget - task->g * task->cost[even] - slope * (keys % task->g);
    int64_t unit = allowance > 0 ? allowance / ALLOWANCE_UNITS + 1 : 1;
    Screen screen = {.first_size = splat((uint32_t)first), .hopeless = allowance < 0};
    screen.allowance = (uint16_t)(allowance > 0 ? allowance / unit : 0);
    for (int lane = 0; lane < LANES; lane++) {
        int64_t size = (int64_t)smaller((size_t)(first + lane % 16), task->key_count);
        int64_t excess = (task->cost[size] - task->cost[even] - slope * (size - even)) / unit;
        uint16_t entry = (uint16_t)(excess < 0 ? 0 : excess > 65535 ? 65535 : excess);
        screen.low_bytes[lane] = (uint8_t)entry;
        screen.high_bytes[lane] = (uint8_t)(entry >> 8);
    }
    return screen;
}

typedef struct {
    Halves even_lanes, odd_lanes;
    Bytes outside; /* not 0 if a size was outside the window */
} Excess;

INLINE void add_excess(Excess *excess, const Screen *screen, Bytes sizes) {
    Bytes from_first = sub_capped(sizes, screen->first_size);
    Bytes beyond = sub_capped(from_first, splat(15));
    excess->outside |= beyond | sub_capped(screen->first_size, sizes);
    Halves low = (Halves)shuffle(screen->low_bytes, from_first - beyond);
    Halves high = (Halves)shuffle(screen->high_bytes, from_first - beyond);
    excess->even_lanes = add_halves_capped(excess->even_lanes, (low & 0x00FF) | high << 8);
    excess->odd_lanes = add_halves_capped(excess->odd_lanes, low >> 8 | (high & 0xFF00));
}

/* 1 in each lane whose excess is below the bound, else 0. */
INLINE Bytes excess_below(const Excess *excess, int bound) {
    Halves bounds = (Halves){0} + (uint16_t)(bound > 0 ? bound : 0);
    return (Bytes)(((Halves)(excess->even_lanes < bounds) & 0x0001) | ((Halves)(excess->odd_lanes < bounds) & 0x0100));
}

TARGET static void screen_seeds(const Task *task, const Screen *screen, const Words seeds[4], Modulus modulus,
                                size_t count, bool *passes) {
    Bytes tile[TILE_KEYS];
    Bytes sizes[MAX_PADDED_G];
    Excess excess = {0};
    memset(passes, 0, count);
    if (screen->hopeless) return;
    size_t keys = fill_tile(task, 0, seeds, modulus, tile);
    Bytes possible = splat(0);
    for (uint32_t first = 0; first < task->g; first += BUCKETS_PER_PASS) {
        count_buckets_from(tile, keys, first, task->g, sizes);
        size_t end = smaller(first + BUCKETS_PER_PASS, task->g);
        for (size_t bucket = first; bucket < end; bucket++) add_excess(&excess, screen, sizes[bucket]);
        possible = excess_below(&excess, screen->allowance + 1);
        if (!count_equal(possible, splat(1))) return;
    }
    /* Inside the window, rounding hid less than one unit a bucket. */
    Bytes certain = excess_below(&excess, screen->allowance + 1 - (int)task->g) & (Bytes)(excess.outside == 0);
    memcpy(passes, &certain, count);
    if (count_equal(possible, certain) == LANES) return;
    /* Eight lanes at a time, since few are in doubt. Each is one byte, and 1 if it is. */
    uint64_t in_doubt[LANES / 8];
    Bytes doubtful = possible ^ certain;
    memcpy(in_doubt, &doubtful, sizeof in_doubt);
    for (size_t group = 0; group < LANES / 8; group++)
        for (uint64_t rest = in_doubt[group]; rest; rest &= rest - 1) {
            size_t lane = 8 * group + (size_t)__builtin_ctzll(rest) / 8;
            int64_t cost = 0;
            for (uint32_t bucket = 0; bucket < task->g; bucket++) cost += task->cost[sizes[bucket][lane]];
            if (lane < count) passes[lane] = cost <= task->budget;
        }
}
