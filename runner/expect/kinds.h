/* Every kind of expectation. Each is `cf_expect_NAME`, in this folder. The claims of one entry are
 * made in this order, and a kind may build on those before it. */
#ifndef CF_RUNNER_EXPECT_KINDS_H
#define CF_RUNNER_EXPECT_KINDS_H

/* clang-format off */
#define CF_EXPECTATION_KINDS(X) \
    X(written) \
    X(sent) \
    X(refused) \
    X(released) \
    X(dropped) \
    X(pending) \
    X(delivered) \
    X(withheld) \
    X(rejected) \
    X(forged) \
    X(masked) \
    X(broken) \
    X(signal) \
    X(sequence) \
    X(data) \
    X(cycle) \
    X(counter) \
    X(checksum) \
    X(max_latency) \
    X(after) \
    X(error_frames) \
    X(bus_offs) \
    X(max_load) \
    X(undeclared) \
    X(wrong_length) \
    X(leaks) \
    X(refusals) \
    X(no_flow)

/* clang-format on */

#define CF_DECLARE_KIND(name) extern const struct cf_expectation_kind cf_expect_##name;
CF_EXPECTATION_KINDS(CF_DECLARE_KIND)

#endif
