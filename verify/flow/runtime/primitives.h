/* What the prover and its C library must agree on. */
#ifndef CF_VERIFY_FLOW_RUNTIME_PRIMITIVES_H
#define CF_VERIFY_FLOW_RUNTIME_PRIMITIVES_H

enum {
    CF_FLOW_NUMBER_SIZE = 400, /* for the text of one number */
    CF_FLOW_HEADER_SIZE = 32,  /* before each block of a pool, where no guard lets an access go */
    CF_FLOW_ARRAY_SIZE = 4096, /* of a variable-length array */
};

#endif
