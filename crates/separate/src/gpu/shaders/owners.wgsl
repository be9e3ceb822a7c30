// Finds whose item a thread has, where each owner has several.

// The number of each owner's first item.
@group(0) @binding(1) var<storage, read> starts: array<u32>;

fn owner_of(item: u32) -> u32 {
    var low = 0u;
    var high = arguments.count;
    while high - low > 1 {
        let middle = (low + high) / 2;
        if starts[middle] <= item {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}
