/* The vector types of an instruction set with LANES bytes. */
typedef uint32_t Words __attribute__((vector_size(LANES), may_alias));
typedef uint16_t Halves __attribute__((vector_size(LANES), may_alias));
typedef uint8_t Bytes __attribute__((vector_size(LANES), may_alias));
