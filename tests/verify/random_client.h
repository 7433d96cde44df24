/* Random ECUs for fixtures/policy.yaml. Most statements keep the policy, and a few are slips. */
#ifndef CF_TESTS_VERIFY_RANDOM_CLIENT_H
#define CF_TESTS_VERIFY_RANDOM_CLIENT_H

#include "base/text.h"

/* Its static names end in the seed, so that many clients fit one program. */
void random_client_write(cf_text *out, uint64_t seed);

#endif
