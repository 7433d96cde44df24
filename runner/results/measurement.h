/* What a run on SocketCAN knows beyond a simulated run's results. */
#ifndef CF_RUNNER_RESULTS_MEASUREMENT_H
#define CF_RUNNER_RESULTS_MEASUREMENT_H

#include "bus/drivers/socketcan.h"
#include "runner/results/results.h"

typedef struct {
    const char *interfaces[CF_MAX_BUSES]; /* NULL for a bus that is not in use */
    bool runs[CF_MAX_ECUS];
    bool is_plain[CF_MAX_ECUS]; /* it runs, but as a program, which counts as outside the run */
    bool is_partial;            /* some ECU is not among `runs` */
} cf_wiring;

typedef struct cf_measurement {
    cf_wiring wiring;
    const char *guest; /* "uml" or "qemu" under canflow-vcan; else NULL */
    bool is_cut_short; /* by an interface that failed; the results are of the time before */
    struct {
        bool is_virtual;
        uint64_t lost; /* frames that overflowed the run's own socket, so their kind is not known */
    } buses[CF_MAX_BUSES];
    struct {
        uint64_t lost;    /* frames that may have been for it, neither delivered nor withheld */
        uint64_t late_ns; /* the most that it ran behind the clock */
    } ecus[CF_MAX_ECUS];
} cf_measurement;

/* For a socket that hears the whole bus. Its interface is NULL if the bus is not in use. */
cf_socketcan_options cf_measurement_socket(const cf_results *results, size_t bus);

/* The exit status for judged results. */
static inline cf_status cf_results_status(const cf_results *results)
{
    if (results->measurement && results->measurement->is_cut_short)
        return CF_ENVIRONMENT;
    return results->passed ? CF_OK : CF_FAILED;
}

/* Whether any count of lost frames is above 0. */
bool cf_measurement_has_losses(const cf_results *results);

/* "measured", or "measured in a User-Mode Linux guest". */
const char *cf_measurement_method(const cf_measurement *self);

#endif
