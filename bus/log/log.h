/* Reading CAN logs as a stream, in memory that does not grow with the log. */
#ifndef CF_BUS_LOG_LOG_H
#define CF_BUS_LOG_LOG_H

#include "base/diag.h"
#include "bus/frame.h"

enum { CF_LOG_MAX_CHANNELS = 256, CF_LOG_MAX_CHANNEL_NAME = 63 };

typedef struct {
    int64_t time_ns;  /* as in the file: it may be negative, or step back; 0 if there is none */
    unsigned channel; /* counted from 0 in order of first appearance */
    cf_frame frame;
} cf_log_entry;

typedef struct cf_log cf_log;

/* The content tells the format. `path` may be "-" for standard input. It and `diag` must outlive
 * the log. */
cf_status cf_log_open(cf_log **log, const char *path, cf_diag *diag);

/* candump -td and -tz look alike, so the times of the first lines tell which it is. Called before
 * the first frame, this says instead whether each time counts from the line before. */
void cf_log_assume_deltas(cf_log *self, bool deltas);

/* Gives the next data or remote frame. False at the end, or at an error. */
bool cf_log_next(cf_log *self, cf_log_entry *entry);

/* The channel's name in the file, such as "can0" or "1". It lasts until the log is closed. */
const char *cf_log_channel_name(const cf_log *self, unsigned channel);

/* The name for an interface: where channels are numbered, the format's first one is "can0". */
const char *cf_log_interface_name(const cf_log *self, unsigned channel);

bool cf_log_is_candump(const cf_log *self);

/* Whether a candump line with this interface can be read again. */
bool cf_log_is_interface_name(const char *name);

/* Whether the next frame may have to wait for a pipe: the time to flush what was printed. */
bool cf_log_may_wait(const cf_log *self);

/* Where the latest entry stands in the file. */
cf_place cf_log_place(const cf_log *self);

/* How much of the file has been read, from 0 to 1; 0 if its size is not known. */
double cf_log_progress(const cf_log *self);

/* Warns of what was skipped, frees the log (NULL is fine), and returns the error that ended the
 * reading, if one did. */
cf_status cf_log_close(cf_log *self);

#endif
