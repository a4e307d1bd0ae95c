/* The loops of MPI-PR on one SpiNNaker core. Each case makes n turns of the loop that it is named after. */
#include <stdint.h>

enum { MOST = 256 };

struct edge { uint16_t source, target; };
struct vertex { uint32_t rank, out_degree, links_end; };

struct edge edges[MOST];
struct vertex vertices[MOST];
uint16_t in_links[MOST];
uint32_t rank_array[MOST];
uint8_t buffer[MOST], destination[MOST];
volatile uint32_t answer;
volatile float singles[2] = {0.3f, 0.0071f};
volatile double doubles[2] = {0.3, 0.0071};

__attribute__((noipa)) static void find_links(int first, int count, int edge_count) {
    uint32_t found = 0;
    for (int v = 0; v < count; v++) {
        uint32_t out_degree = 0;
        for (int e = 0; e < edge_count; e++) {
            if (edges[e].source == first + v) out_degree++;
            if (edges[e].target == first + v) in_links[found++] = edges[e].source;
        }
        vertices[v] = (struct vertex){answer, out_degree, found};
    }
}

__attribute__((noipa)) static void update(int count, uint32_t damping, uint32_t jump) {
    uint32_t link = 0;
    for (int v = 0; v < count; v++) {
        uint32_t sum = 0;
        for (; link < vertices[v].links_end; link++) sum += rank_array[in_links[link]];
        vertices[v].rank = jump + (((uint64_t)damping * sum + (1u << 30)) >> 31);
    }
}

/* A vertex of a graph of 4,096, with ten out-links and one in-link. The work here does not depend on n, so it cancels. */
static void reset(void) {
    for (int i = 0; i < MOST; i++) vertices[i] = (struct vertex){(1u << 31) / 4096, 10, i + 1};
}

void scanned_edge(int n) { find_links(1, 1, n); }
void summed_link(int n) { vertices[0].links_end = n; update(1, 1, 1); }
void vertex_with_one_link(int n) { reset(); update(n, 1, 1); }

void divided_vertex(int n) {
    reset();
    for (int v = 0; v < n; v++) {
        uint32_t out_degree = vertices[v].out_degree;
        if (out_degree) rank_array[v] = (vertices[v].rank + out_degree / 2) / out_degree;
    }
}

void dangling_vertex(int n) {
    uint32_t sum = 0;
    for (int v = 0; v < n; v++) sum += vertices[v].out_degree ? 0 : vertices[v].rank;
    answer = sum;
}

void copied_byte(int n) { for (int i = 0; i < n; i++) destination[i] = buffer[i]; }
void three_single_operations(int n) { while (n--) answer = singles[0] * singles[1] + singles[1] > 0; }
void three_double_operations(int n) { while (n--) answer = doubles[0] * doubles[1] + doubles[1] > 0; }
