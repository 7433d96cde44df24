/* Runs a workload on QEMU's mps2-an386 board, with no C library. Prints its operations, their
 * instructions, the stack that they took, and workload_held_bytes.
 *
 * Under -icount shift=0 an instruction takes 1 ns, so the 25 MHz SysTick counts them in forties. */
#include "workload.h"

enum { OPERATIONS = 100000, INSTRUCTIONS_PER_TICK = 40, TICK_MASK = 0xFFFFFF };
enum { WATCHED_WORDS = 256, PAINT = 0x5AFE57AC };
enum { SEMIHOSTING_WRITE = 0x04, SEMIHOSTING_EXIT = 0x18, EXIT_PASSED = 0x20026 };

/* From cortex_m4.ld. QEMU loads .data in place, and clears .bss. */
extern uint32_t stack_top[];
extern volatile struct {
    uint32_t control, reload, value;
} systick;

/* Not for the library: clang calls it when MMU assigns one page to another. */
void __aeabi_memcpy(void *to, const void *from, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((unsigned char *)to)[i] = ((const unsigned char *)from)[i];
}

static void semihost(uint32_t request, uintptr_t argument)
{
    register uint32_t r0 __asm__("r0") = request;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static void print_number(uint32_t number)
{
    char text[12], *at = text + sizeof text;
    *--at = '\0';
    *--at = ' ';
    do
        *--at = (char)('0' + number % 10);
    while (number /= 10);
    semihost(SEMIHOSTING_WRITE, (uintptr_t)at);
}

static void finish(const char *fault)
{
    semihost(SEMIHOSTING_WRITE, (uintptr_t)(fault ? fault : "\n"));
    semihost(SEMIHOSTING_EXIT, fault ? 0 : EXIT_PASSED);
}

static uint32_t instructions_since(uint32_t ticks)
{
    return ((ticks - systick.value) & TICK_MASK) * INSTRUCTIONS_PER_TICK;
}

static bool timer_counts_instructions(void)
{
    uint32_t left = 100000;
    const uint32_t ticks = systick.value;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(left) : : "cc");
    const uint32_t counted = instructions_since(ticks);
    return counted >= 200000 - INSTRUCTIONS_PER_TICK && counted <= 200000 + INSTRUCTIONS_PER_TICK;
}

/* Runs one round, and gives its operations. */
static uint32_t measure_stack(uint32_t *bytes)
{
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    volatile uint32_t *deepest = top - WATCHED_WORDS;
    for (int i = 0; i < WATCHED_WORDS; i++)
        deepest[i] = PAINT;
    const uint32_t operations = workload_run(1);
    while (*deepest == PAINT && deepest < top)
        deepest++;
    *bytes = (uint32_t)(top - deepest) * sizeof *top;
    return operations;
}

static void on_reset(void)
{
    systick.reload = TICK_MASK;
    systick.control = 5; /* on, from the processor's clock */
    workload_start(systick.value, false);
    if (!timer_counts_instructions())
        finish("the timer does not count instructions; give QEMU -icount shift=0\n");
    uint32_t stack_bytes;
    const uint32_t rounds = OPERATIONS / measure_stack(&stack_bytes), ticks = systick.value;
    const uint32_t operations = workload_run(rounds), instructions = instructions_since(ticks);
    print_number(operations);
    print_number(instructions);
    print_number(stack_bytes);
    print_number(workload_held_bytes);
    finish(workload_check());
}

static void on_fault(void)
{
    finish("the processor faulted\n");
}

__attribute__((used, section(".vectors"))) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {on_reset, on_fault, on_fault}};
