#include "ecus/process/view/script.h"

#include <errno.h>
#include <unistd.h>

enum { BUFFER_SIZE = 1 << 17 };

static bool fill(cf_script_reader *self)
{
    if (self->descriptor < 0)
        return false;
    if (!self->bytes)
        self->bytes = cf_alloc(BUFFER_SIZE + CF_FD_MAX_LENGTH, 1);
    memmove(self->bytes, self->bytes + self->start, self->end - self->start);
    self->end -= self->start;
    self->start = 0;
    ssize_t size;
    while ((size = read(self->descriptor, self->bytes + self->end, BUFFER_SIZE - self->end)) < 0)
        if (errno != EINTR)
            return false;
    self->end += (size_t)size;
    return size > 0;
}

const cf_cue *cf_script_next(cf_script_reader *self)
{
    do {
        const size_t left = self->end - self->start;
        const cf_cue *cue = left >= sizeof *cue ? (const void *)(self->bytes + self->start) : NULL;
        if (cue && left >= cf_cue_size(cue)) {
            self->start += cf_cue_size(cue);
            return cue;
        }
    } while (fill(self));
    return NULL;
}
