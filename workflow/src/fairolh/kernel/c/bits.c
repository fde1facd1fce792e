#include "bits.h"

#include <string.h>

/* Such a function is compiled anew in each caller, with that caller's instructions. */
#define GENERIC __attribute__((always_inline)) static inline

/* So many words of the second rows stay in the cache while all first rows pass them. */
#define WORDS_IN_CACHE 32768
#define ROWS_AT_ONCE 4
#define WORDS_AT_ONCE 128

/* Several first rows share each load of the second. */
GENERIC void count_against(const BitRows *task, size_t i, size_t rows, size_t j) {
    size_t words = task->words;
    const uint64_t *first = task->first + i * words;
    const uint64_t *second = task->second + j * words;
    int64_t common[ROWS_AT_ONCE] = {0};
    for (size_t word = 0; word < words; word++)
        for (size_t row = 0; row < rows; row++)
            common[row] += __builtin_popcountll(first[row * words + word] & second[word]);
    for (size_t row = 0; row < rows; row++)
        if (!task->lower_half || j <= i + row) task->counts[(i + row) * task->second_count + j] += (int32_t)common[row];
}

GENERIC void count_common(const BitRows *task) {
    size_t tile = WORDS_IN_CACHE / task->words + 1;
    for (size_t start = 0; start < task->second_count; start += tile) {
        for (size_t i = 0; i < task->first_count;) {
            size_t rows = task->first_count - i < ROWS_AT_ONCE ? 1 : ROWS_AT_ONCE;
            size_t end = start + tile < task->second_count ? start + tile : task->second_count;
            if (task->lower_half && i + rows < end) end = i + rows;
            for (size_t j = start; j < end; j++) {
                if (rows == 1) count_against(task, i, 1, j);
                else count_against(task, i, ROWS_AT_ONCE, j);
            }
            i += rows;
        }
    }
}

/* Long addition, at 64 positions a word. */
GENERIC void count_marks(const Marks *task) {
    for (size_t start = 0; start < task->words; start += WORDS_AT_ONCE) {
        size_t words = task->words - start < WORDS_AT_ONCE ? task->words - start : WORDS_AT_ONCE;
        for (size_t i = 0; i < task->chosen_count; i++) {
            uint64_t carries[WORDS_AT_ONCE];
            memcpy(carries, task->rows + (size_t)task->chosen[i] * task->words + start, words * sizeof *carries);
            for (size_t place = 0; (i + 1) >> place; place++) {
                uint64_t *digits = task->digits + place * task->words + start;
                for (size_t word = 0; word < words; word++) {
                    uint64_t both = digits[word] & carries[word];
                    digits[word] ^= carries[word];
                    carries[word] = both;
                }
            }
        }
    }
}

#ifdef __x86_64__
__attribute__((target("avx512f,avx512vpopcntdq,popcnt"))) static void count_common_avx512(const BitRows *task) {
    count_common(task);
}

__attribute__((target("popcnt"))) static void count_common_by_word(const BitRows *task) { count_common(task); }

__attribute__((target("avx2"))) static void count_marks_avx2(const Marks *task) { count_marks(task); }
#endif

void add_common_bits(const BitRows *task, const char *instruction_set) {
#ifdef __x86_64__
    if (!strcmp(instruction_set, "avx512") && __builtin_cpu_supports("avx512vpopcntdq")) count_common_avx512(task);
    else if (strcmp(instruction_set, "portable")) count_common_by_word(task);
    else
#endif
        count_common(task);
}

void add_marks(const Marks *task, const char *instruction_set) {
#ifdef __x86_64__
    if (strcmp(instruction_set, "portable")) count_marks_avx2(task);
    else
#endif
        count_marks(task);
}
