/* A soft-switch for one POETS thread, with the handlers of shortest paths.
 * Each use of the mailbox is one instruction on the real core, so here each is one instruction on a fixed register. */
#include <stdint.h>

enum { MOST = 256, PER_LIST = 256, SELF = 1, OTHER = 2, END = 1 << 18, ROW_SHIFT = 19 };

struct message { uint16_t row, weight; uint32_t distance; };
struct edge { uint32_t address; uint16_t weight; };
struct vertex { uint16_t list; uint8_t pin, changed; uint32_t distance, spare[2]; };
struct thread { struct edge *edge, *lists; struct vertex *vertices; uint16_t *bottom, *top, count; };

struct vertex vertices[MOST];
struct edge lists[2 * PER_LIST];
uint16_t ready[MOST];
struct thread thread;
volatile struct message slot;

register uint32_t arrivals __asm__("s11");
register uint32_t releases __asm__("s10");
#define READ(instruction) ({ uint32_t value; __asm__ volatile(instruction : "=r"(value)); value; })
#define WRITE(value) __asm__ volatile("mv zero, %0" : : "r"(value) : "memory")
#define has_arrival() READ("mv %0, s11")
#define may_send() READ("li %0, 1")
#define own_number() READ("li %0, 1")
#define next_arrival() ({ __asm__ volatile("addi s11, s11, -1"); &slot; })
#define await_barrier() ({ __asm__ volatile("addi s10, s10, -1"); READ("mv %0, s10"); })

static inline void on_receive(struct vertex *vertex, volatile struct message *message) {
    uint32_t offer = message->distance + message->weight;
    if (offer < vertex->distance) {
        vertex->distance = offer;
        vertex->pin = 1;
    }
}

static inline void on_send(struct vertex *vertex, volatile struct message *message) {
    message->distance = vertex->distance;
    vertex->pin = 0;
}

static inline int on_step(struct vertex *vertex) {
    if (!vertex->changed) return 0;
    vertex->changed = 0;
    vertex->pin = 1;
    return 1;
}

static inline void hand_over(struct thread *t, uint32_t row, volatile struct message *message) {
    struct vertex *vertex = &t->vertices[row];
    int was_ready = vertex->pin;
    on_receive(vertex, message);
    if (!was_ready && vertex->pin) *t->top++ = row;
}

__attribute__((noipa)) static void run(struct thread *t) {
    for (;;) {
        while (has_arrival()) {
            volatile struct message *message = next_arrival();
            hand_over(t, message->row, message);
            WRITE(message);
        }
        uint32_t address = t->edge->address;
        if (!(address & END)) {
            slot.weight = t->edge->weight;
            if ((address & (END - 1)) == own_number()) {
                hand_over(t, address >> ROW_SHIFT, &slot);
            } else {
                if (!may_send()) continue;
                slot.row = address >> ROW_SHIFT;
                WRITE(&slot);
                WRITE(address & (END - 1));
            }
            t->edge++;
        } else if (t->top != t->bottom) {
            if (!may_send()) continue;
            struct vertex *vertex = &t->vertices[*--t->top];
            uint32_t pin = vertex->pin - 1;
            on_send(vertex, &slot);
            if (vertex->pin) t->top++;
            t->edge = &t->lists[(vertex->list + pin) * PER_LIST];
        } else {
            if (!await_barrier()) return;
            int is_active = 0;
            for (uint32_t row = 0; row < t->count; row++) {
                is_active |= on_step(&t->vertices[row]);
                if (t->vertices[row].pin) *t->top++ = row;
            }
            WRITE(is_active);
        }
    }
}

/* What follows sets each case up. Its work does not depend on n, so it cancels between two runs. */
static void reset(uint32_t target) {
    for (int i = 0; i < MOST; i++) {
        vertices[i] = (struct vertex){.list = 1};
        ready[i] = i;
        lists[i].address = target;
    }
    lists[PER_LIST].address = END;
    thread = (struct thread){&lists[PER_LIST], lists, vertices, ready, ready, 0};
    arrivals = 0;
    releases = 1;
}

static void send_to(uint32_t target, int n) {
    reset(target);
    lists[n].address = END;
    thread.edge = lists;
    run(&thread);
}

void receive(int n) { reset(OTHER); arrivals = n; run(&thread); }
void edge(int n) { send_to(OTHER, n); }
void local(int n) { send_to(SELF, n); }
void step(int n) { reset(OTHER); thread.count = n; releases = 2; run(&thread); }

void send(int n) {
    reset(OTHER);
    for (int i = 0; i < MOST; i++) vertices[i].pin = 1;
    thread.top += n;
    run(&thread);
}
