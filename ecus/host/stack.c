#include "ecus/host/stack.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "base/memory.h"

#if defined(__has_feature) && !defined(__SANITIZE_ADDRESS__)
#if __has_feature(address_sanitizer)
#define CF_ASAN 1
#endif
#elif defined(__SANITIZE_ADDRESS__)
#define CF_ASAN 1
#endif

/* Switching by ucontext works everywhere, but costs system calls. Sanitizer builds use it too,
 * so that both ways are tested. */
#if defined(__x86_64__) && !defined(CF_ASAN)
#define SWITCH_BY_HAND 1
#endif

#ifdef CF_ASAN
#include <sanitizer/asan_interface.h>
#endif

enum { GUARD_SIZE = 1 << 20, STACK_SIZE = 8 << 20 };

struct cf_stack {
    void *saved; /* first, for the assembly */
    void *top;
    char *mapping;
#ifndef SWITCH_BY_HAND
    ucontext_t caller, callee;
    volatile bool called;
    cf_stack_function *function;
    void *first;
    const void *second;
#endif
};

cf_stack *cf_stack_new(void)
{
    char *mapping = mmap(NULL, GUARD_SIZE + STACK_SIZE, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (mapping == MAP_FAILED)
        return NULL;
    mprotect(mapping, GUARD_SIZE, PROT_NONE);
    cf_stack *self = cf_alloc(1, sizeof *self);
    self->mapping = mapping;
    self->top = mapping + GUARD_SIZE + STACK_SIZE;
    return self;
}

void cf_stack_free(cf_stack *self)
{
    if (!self)
        return;
#ifdef CF_ASAN
    ASAN_UNPOISON_MEMORY_REGION(self->mapping, GUARD_SIZE + STACK_SIZE);
#endif
    munmap(self->mapping, GUARD_SIZE + STACK_SIZE);
    free(self);
}

bool cf_stack_is_overflow(const cf_stack *self, const void *fault_address)
{
    return (uintptr_t)fault_address - (uintptr_t)self->mapping < GUARD_SIZE;
}

#ifdef SWITCH_BY_HAND

__asm__(".pushsection .text\n"
        ".globl cf_stack_call, cf_stack_abandon\n"
        ".hidden cf_stack_call, cf_stack_abandon\n"
        ".type cf_stack_call, @function\n"
        ".type cf_stack_abandon, @function\n"
        "cf_stack_call:\n"
        "    .cfi_startproc\n"
        "    .cfi_undefined rip\n" /* a debugger's backtrace ends here */
        "    push %rbx; push %rbp; push %r12; push %r13; push %r14; push %r15\n"
        "    mov %rsp, (%rdi)\n"
        "    mov %rdi, %rbx\n"
        "    mov 8(%rdi), %rsp\n"
        "    mov %rsi, %rax\n"
        "    mov %rdx, %rdi\n"
        "    mov %rcx, %rsi\n"
        "    call *%rax\n"
        "    mov %rbx, %rdi\n"
        "cf_stack_abandon:\n"
        "    mov (%rdi), %rsp\n"
        "    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbp; pop %rbx\n"
        "    ret\n"
        "    .cfi_endproc\n"
        ".popsection\n");

#else

/* makecontext passes only ints. */
static _Thread_local cf_stack *entering;

static void enter(void)
{
    entering->function(entering->first, entering->second);
}

void cf_stack_call(cf_stack *self, cf_stack_function *function, void *first, const void *second)
{
    self->function = function;
    self->first = first;
    self->second = second;
    self->called = false;
    getcontext(&self->caller);
    if (self->called)
        return;
    self->called = true;
    getcontext(&self->callee);
    self->callee.uc_stack = (stack_t){.ss_sp = self->mapping + GUARD_SIZE, .ss_size = STACK_SIZE};
    self->callee.uc_link = &self->caller;
    makecontext(&self->callee, enter, 0);
    entering = self;
    setcontext(&self->callee);
}

void cf_stack_abandon(cf_stack *self)
{
#ifdef CF_ASAN
    ASAN_UNPOISON_MEMORY_REGION(self->mapping, GUARD_SIZE + STACK_SIZE);
#endif
    setcontext(&self->caller);
}

#endif
