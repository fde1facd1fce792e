#include "bits.h"

#include <string.h>

/* So many words of the second rows stay in the cache while all first rows pass them. */
#define WORDS_IN_CACHE 32768

/* Inlined into each caller, where the compiler picks that caller's instructions for it. */
__attribute__((always_inline)) static inline void count(const BitRows *task) {
    size_t words = task->words;
    size_t tile = WORDS_IN_CACHE / words + 1;
    for (size_t start = 0; start < task->second_count; start += tile) {
        size_t tile_end = start + tile < task->second_count ? start + tile : task->second_count;
        for (size_t i = 0; i < task->first_count; i++) {
            const uint64_t *first = task->first + i * words;
            size_t end = task->lower_half && i < tile_end ? i + 1 : tile_end;
            for (size_t j = start; j < end; j++) {
                const uint64_t *second = task->second + j * words;
                int64_t common = 0;
                for (size_t word = 0; word < words; word++) common += __builtin_popcountll(first[word] & second[word]);
                task->counts[i * task->second_count + j] += (int32_t)common;
            }
        }
    }
}

#ifdef __x86_64__
__attribute__((target("avx512f,avx512vpopcntdq,popcnt"))) static void count_by_vector(const BitRows *task) {
    count(task);
}

__attribute__((target("popcnt"))) static void count_by_word(const BitRows *task) { count(task); }
#endif

void add_common_bits(const BitRows *task, const char *instruction_set) {
#ifdef __x86_64__
    if (!strcmp(instruction_set, "avx512") && __builtin_cpu_supports("avx512vpopcntdq")) {
        count_by_vector(task);
        return;
    }
    if (strcmp(instruction_set, "portable")) {
        count_by_word(task);
        return;
    }
#endif
    count(task);
}
