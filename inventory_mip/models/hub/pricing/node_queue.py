"""The queue of open nodes."""

from inventory_mip.models.pricing.heap import pop, push
from inventory_mip.models.pricing.k_best import exclude
from inventory_mip.runtime.jit import inner_kernel

from .state import BITS, DEPTH_ROW, Node, Queue


@inner_kernel
def save(node: Node, queue: Queue, key: float, split: int, side: int) -> None:
    """Queue the node, with only those settings of the site `split` that are on `side`."""
    state, domains = node.state[0], node.domains
    if state.queue_size == len(queue.heap):
        exclude(state, state.bound)
        return
    slot = push(queue.heap, state.queue_size, state.queue_slots, key)
    state.queue_size += 1
    state.queue_slots = max(state.queue_slots, state.queue_size)
    extent, saved, bits = queue.extents[slot], queue.saved[slot], 2 * len(domains)
    extent.bound, extent.flow_low, extent.flow_high = state.bound, state.flow_low, state.flow_high
    extent.depth_low, extent.depth_high = state.depth_low, state.depth_high
    for word in range(state.settings // BITS + 1):
        saved[bits + word] = 0
    for j in range(len(domains)):
        saved[2 * j], saved[2 * j + 1] = domains[j].extra_low, domains[j].extra_high
        for k in range(domains[j].begin, domains[j].end):
            setting = node.live[k]
            if j != split or node.settings[setting].side == side:
                saved[bits + setting // BITS] |= 1 << setting % BITS


@inner_kernel
def restore(node: Node, queue: Queue, give_up: bool) -> bool:
    """Load the next node that cannot be pruned. Those passed over lower `excluded_bound`."""
    state, domains, heap = node.state[0], node.domains, queue.heap
    while True:
        if state.queue_size == 0:
            return False
        slot = heap[state.queue_size - 1].slot if give_up else pop(heap, state.queue_size)
        state.queue_size -= 1
        extent = queue.extents[slot]
        if extent.bound < state.prune_threshold and not give_up:
            break
        exclude(state, extent.bound)

    state.bound, state.flow_low, state.flow_high = extent.bound, extent.flow_low, extent.flow_high
    state.depth_low, state.depth_high = extent.depth_low, extent.depth_high
    if state.deep:
        node.rows[DEPTH_ROW].limit = state.depth_high + 1e-6
    saved, count = queue.saved[slot], 0
    for word in range(state.settings // BITS + 1):
        bits, setting = saved[2 * len(domains) + word], word * BITS
        while bits:
            node.live[count] = setting
            count += bits & 1
            bits >>= 1
            setting += 1
    for j in range(len(domains) - 1, -1, -1):
        domain = domains[j]
        domain.extra_low, domain.extra_high, domain.end = saved[2 * j], saved[2 * j + 1], count
        while count > 0 and node.live[count - 1] >= domain.first:
            count -= 1
        domain.begin = count
    return True
