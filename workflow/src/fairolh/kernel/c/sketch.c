#include "sketch.h"

#include "kernel.h"

/* Such a function is compiled anew in each caller, with that caller's instructions. */
#define GENERIC __attribute__((always_inline)) static inline

/* So many keys pass one row before the next, so that the row stays in the cache. */
#define KEYS_PER_ROW 8192
#define CELLS_AT_ONCE 512

GENERIC uint32_t mix(uint32_t h) {
    AVALANCHE(h);
    return h;
}

GENERIC uint64_t term_at(uint32_t place) { return (uint64_t)mix(place * 0x9E3779B1u) << 32 | mix(place * 0x27D4EB2Fu); }

void list_terms(Terms *terms, uint32_t size) {
    terms->size = size;
    for (uint32_t place = 0; place < LISTED_TERMS; place++) terms->listed[place] = term_at(place);
}

GENERIC uint64_t term(const Terms *terms, size_t position, uint32_t symbol) {
    uint32_t place = (uint32_t)position * (terms->size + 1) + symbol + 1;
    return place < LISTED_TERMS ? terms->listed[place] : term_at(place);
}

uint64_t string_key(const uint16_t *symbols, size_t length, size_t most, const Terms *terms) {
    uint64_t key = term(terms, length, terms->size) * (length <= most);
    for (size_t position = 0; position < smaller(length, most); position++)
        key += term(terms, position, symbols[position]);
    return key;
}

/* Cells are found in one loop, which vectorises, and read in another, whose loads overlap. */
GENERIC void add_row(const LookUps *task, size_t pattern, uint32_t *restrict states, const uint32_t *restrict strides,
                     size_t count, int64_t *restrict sums) {
    uint32_t bits = task->bits;
    for (size_t first = 0; first < count; first += CELLS_AT_ONCE) {
        size_t length = smaller(CELLS_AT_ONCE, count - first);
        uint32_t cells[CELLS_AT_ONCE];
        for (size_t i = 0; i < length; i++) {
            cells[i] = mix(states[first + i]) >> (32 - bits);
            states[first + i] += strides[first + i];
        }
        if (task->in_bytes) {
            const uint8_t *row = (const uint8_t *)task->tables + (pattern << bits);
#pragma GCC unroll 4
            for (size_t i = 0; i < length; i++) sums[first + i] += row[cells[i]];
        } else {
            const int32_t *row = (const int32_t *)task->tables + (pattern << bits);
#pragma GCC unroll 4
            for (size_t i = 0; i < length; i++) sums[first + i] += row[cells[i]];
        }
    }
}

GENERIC void look_up(const LookUps *task) {
    uint32_t states[KEYS_PER_ROW], strides[KEYS_PER_ROW];
    for (size_t first = 0; first < task->key_count; first += KEYS_PER_ROW) {
        size_t count = smaller(KEYS_PER_ROW, task->key_count - first);
        for (size_t i = 0; i < count; i++) {
            uint32_t low = (uint32_t)task->keys[first + i];
            uint32_t stride = mix((uint32_t)(task->keys[first + i] >> 32) + mix(low));
            states[i] = mix(low + stride);
            strides[i] = stride | 1;
        }
        for (size_t pattern = 0; pattern < task->patterns; pattern++)
            add_row(task, pattern, states, strides, count, task->sums + first);
    }
}

#ifdef __x86_64__
__attribute__((target("avx512f,avx512bw"))) static void look_up_avx512(const LookUps *task) { look_up(task); }

__attribute__((target("avx2"))) static void look_up_avx2(const LookUps *task) { look_up(task); }
#endif

void look_up_keys(const LookUps *task, const char *instruction_set) {
#ifdef __x86_64__
    if (!strcmp(instruction_set, "avx512") && __builtin_cpu_supports("avx512bw")) look_up_avx512(task);
    else if (strcmp(instruction_set, "portable")) look_up_avx2(task);
    else
#endif
        look_up(task);
}
