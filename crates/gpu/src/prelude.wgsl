// What every kernel starts with.

// The threads in a workgroup.
const WORKGROUP = 256u;

// A dispatch is a grid with rows of this many workgroups, as no axis may have more than 65,535. The
// last row may run past the work, so every kernel checks its index.
const ROW = 256u;

struct Thread {
    @builtin(workgroup_id) group: vec3u,
    @builtin(local_invocation_index) lane: u32,
}

fn group_index(group: vec3u) -> u32 {
    return group.y * ROW + group.x;
}

fn thread_index(thread: Thread) -> u32 {
    return group_index(thread.group) * WORKGROUP + thread.lane;
}
