/* Which of a process's descriptors are simulated. The kernel can always tell, by the inode, however
 * one was copied or inherited. What it said is kept until any descriptor is closed or replaced. */
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "ecus/process/preload/preload.h"

enum { REMEMBERED = 64 };

static cf_shared_descriptor *simulated[REMEMBERED];

void cf_preload_forget_descriptors(void)
{
    cf_preload_enter();
    memset(simulated, 0, sizeof simulated);
}

cf_open_file cf_preload_find(int descriptor)
{
    cf_program_memory *memory = cf_preload_enter();
    /* The C library replaces the standard streams without a word. */
    const bool is_remembered = descriptor > STDERR_FILENO && descriptor < REMEMBERED;
    if (is_remembered && simulated[descriptor])
        return (cf_open_file){.number = (int)(simulated[descriptor] - memory->descriptors),
                              .shared = simulated[descriptor],
                              .status.st_mode = S_IFSOCK};
    const int error = errno;
    cf_open_file file = {0};
    fstat(descriptor, &file.status);
    errno = error;
    file.number = cf_descriptor_number(memory, &file.status);
    file.shared = file.number < 0 ? NULL : &memory->descriptors[file.number];
    if (is_remembered)
        simulated[descriptor] = file.shared;
    return file;
}

/* ---- Closing ---- */

static int after_closing(bool was_simulated, int result)
{
    cf_preload_forget_descriptors();
    if (was_simulated)
        cf_preload_tell(CF_CALL_CLOSED);
    return result;
}

REPLACE(int, close, int descriptor)
{
    const cf_open_file file = cf_preload_find(descriptor);
    if (file.shared)
        cf_preload_linger(&file);
    return after_closing(file.shared, REAL(close)(descriptor));
}

REPLACE(int, dup2, int descriptor, int copy)
{
    const bool is_simulated = cf_preload_find(copy).shared;
    return after_closing(is_simulated, REAL(dup2)(descriptor, copy));
}

REPLACE(int, dup3, int descriptor, int copy, int flags)
{
    const bool is_simulated = cf_preload_find(copy).shared;
    return after_closing(is_simulated, REAL(dup3)(descriptor, copy, flags));
}

REPLACE(int, close_range, unsigned first, unsigned last, int flags)
{
    return after_closing(true, REAL(close_range)(first, last, flags));
}

REPLACE(void, closefrom, int first)
{
    REAL(closefrom)(first);
    after_closing(true, 0);
}

REPLACE(int, fclose, FILE *stream)
{
    return after_closing(false, REAL(fclose)(stream));
}

/* ---- Blocking ---- */

void cf_preload_note_flags(int descriptor)
{
    cf_shared_descriptor *shared = cf_preload_find(descriptor).shared;
    if (shared)
        shared->never_blocks = REAL(fcntl)(descriptor, F_GETFL) & O_NONBLOCK;
}

REPLACE(int, fcntl, int descriptor, int command, ...)
{
    va_list list;
    va_start(list, command);
    const int result = REAL(fcntl)(descriptor, command, va_arg(list, void *));
    va_end(list);
    if (command == F_SETFL && result == 0)
        cf_preload_note_flags(descriptor);
    return result;
}

__attribute__((visibility("default"), alias("fcntl"))) int own_fcntl64(int descriptor, int command,
                                                                       ...) __asm__("fcntl64");
