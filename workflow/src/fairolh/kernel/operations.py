"""The operations and families that both back ends offer, numbered as in c/kernel.h."""

HASH_VALUES, HASH_TABLE, SUPPORT, PROFILE, PASSES, SUPPORT_BITS = range(6)
XXH32, BALANCED = range(2)
