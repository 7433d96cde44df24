#include "ecus/host/stack.h"

#include <stdlib.h>
#include <ucontext.h>

#include "base/memory.h"

#if defined(__has_feature) && !defined(__SANITIZE_ADDRESS__)
#if __has_feature(address_sanitizer)
#define CF_ASAN 1
#endif
#elif defined(__SANITIZE_ADDRESS__)
#define CF_ASAN 1
#endif

__attribute__((used)) volatile sig_atomic_t cf_stack_is_entered;

/* Switching by ucontext works everywhere, but costs system calls, and leaves the registers as they
 * are. Sanitizer builds use it too, so that both ways are tested. */
#if defined(__x86_64__) && !defined(CF_ASAN)

#define FUNCTION(name) ".globl " name "\n.hidden " name "\n.type " name ", @function\n" name ":\n"
#define SAVE "push %rbx; push %rbp; push %r12; push %r13; push %r14; push %r15\n"
#define RESTORE "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbp; pop %rbx\n"
#define CLEAR(registers) ".irp r, " registers "\nxor %\\r, %\\r\n.endr\n"
#define CLEAR_VECTORS \
    ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\nxorps %xmm\\n, %xmm\\n\n.endr\n"
#define CLEAR_SCRATCH CLEAR("eax, ecx, edx, esi, edi, r8d, r9d, r10d, r11d") CLEAR_VECTORS
#define SET_ENTERED(value) "movl $" value ", cf_stack_is_entered(%rip)\n"

/* clang-format off */
__asm__(".lcomm host_sp, 8\n"
        ".pushsection .text\n"
        FUNCTION("cf_stack_call")
        ".cfi_startproc\n"
        ".cfi_undefined rip\n" /* a backtrace ends here */
        SAVE
        "mov %rsp, host_sp(%rip)\n"
        "mov (%rcx), %rsp\n"
        CLEAR("eax, ebx, ecx, ebp, r8d, r9d, r10d, r11d, r12d, r13d, r14d, r15d")
        CLEAR_VECTORS
        SET_ENTERED("1")
        "call *%rdx\n"
        FUNCTION("cf_stack_abandon")
        SET_ENTERED("0")
        "mov host_sp(%rip), %rsp\n"
        RESTORE
        "ret\n"

        FUNCTION("cf_stack_suspend")
        SAVE
        "mov %rsp, 8(%rdi)\n"
        "jmp cf_stack_abandon\n"

        FUNCTION("cf_stack_resume")
        SAVE
        "mov %rsp, host_sp(%rip)\n"
        "mov 8(%rdi), %rsp\n"
        CLEAR_SCRATCH
        SET_ENTERED("1")
        RESTORE
        "ret\n"
        ".cfi_endproc\n"

        FUNCTION("cf_stack_call_host")
        ".cfi_startproc\n"
        "push %rbp\n"
        ".cfi_def_cfa_offset 16\n"
        ".cfi_offset rbp, -16\n"
        "mov %rsp, %rbp\n"
        ".cfi_def_cfa_register rbp\n"
        SET_ENTERED("0")
        "mov host_sp(%rip), %rsp\n"
        "and $-16, %rsp\n"
        "call *%rdx\n"
        "leave\n"
        ".cfi_def_cfa rsp, 8\n"
        CLEAR_SCRATCH
        SET_ENTERED("1")
        "ret\n"
        ".cfi_endproc\n"
        ".popsection\n");
/* clang-format on */

void cf_stack_free(cf_stack *self)
{
    (void)self;
}

#else

#ifdef CF_ASAN
#include <sanitizer/asan_interface.h>
#endif

/* makecontext passes only ints. */
static struct {
    ucontext_t host;
    cf_stack_function *function;
    void *first;
    const void *second;
} call;

/* AddressSanitizer takes swapcontext for its own, and warns. */
static void switch_to(ucontext_t *from, const ucontext_t *to)
{
    volatile bool has_left = false;
    getcontext(from);
    if (has_left)
        return;
    has_left = true;
    setcontext(to);
}

static void enter(void)
{
    cf_stack_is_entered = 1;
    call.function(call.first, call.second);
    cf_stack_is_entered = 0;
}

void cf_stack_call(void *first, const void *second, cf_stack_function *function, cf_stack *self)
{
    call.function = function;
    call.first = first;
    call.second = second;
    static ucontext_t callee;
    getcontext(&callee);
    callee.uc_stack =
        (stack_t){.ss_sp = self->bottom, .ss_size = (size_t)(self->top - self->bottom)};
    callee.uc_link = &call.host;
    makecontext(&callee, enter, 0);
    switch_to(&call.host, &callee);
}

void cf_stack_resume(cf_stack *self)
{
    switch_to(&call.host, self->suspended);
}

void cf_stack_suspend(cf_stack *self)
{
    cf_stack_is_entered = 0;
    if (!self->suspended)
        self->suspended = cf_alloc(1, sizeof(ucontext_t));
    switch_to(self->suspended, &call.host);
    cf_stack_is_entered = 1;
}

void cf_stack_abandon(void)
{
    cf_stack_is_entered = 0;
    setcontext(&call.host);
}

void cf_stack_call_host(void *first, const void *second, cf_stack_function *function)
{
    cf_stack_is_entered = 0;
    function(first, second);
    cf_stack_is_entered = 1;
}

void cf_stack_free(cf_stack *self)
{
#ifdef CF_ASAN
    ASAN_UNPOISON_MEMORY_REGION(self->bottom, (size_t)(self->top - self->bottom));
#endif
    free(self->suspended);
}

#endif
