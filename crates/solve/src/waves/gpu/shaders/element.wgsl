// The stiffness of a box in Hadamard's basis, as in `operator/element.rs`.

// The longest edge over each edge.
override ASPECT_X: f32;
override ASPECT_Y: f32;
override ASPECT_Z: f32;

// The values at an element's eight corners, or its eight modes. Each column is a vector.
struct Eight {
    low: mat4x3f,
    high: mat4x3f,
}

// A strain or a stress: xx, yy, zz, and yz, xz, xy. A strain has twice those shears.
struct Symmetric {
    normal: vec3f,
    shear: vec3f,
}

fn column(eight: Eight, number: u32) -> vec3f {
    return select(eight.low[number % 4], eight.high[number % 4], number >= 4);
}

fn face_modes(at: mat4x3f) -> mat4x3f {
    let near = mat2x3f(at[1] + at[0], at[1] - at[0]);
    let far = mat2x3f(at[3] + at[2], at[3] - at[2]);
    return mat4x3f(far[0] + near[0], far[1] + near[1], far[0] - near[0], far[1] - near[1]);
}

// The transpose of `face_modes`.
fn face_corners(modes: mat4x3f) -> mat4x3f {
    let near = mat2x3f(modes[0] - modes[2], modes[1] - modes[3]);
    let far = mat2x3f(modes[0] + modes[2], modes[1] + modes[3]);
    return mat4x3f(near[0] - near[1], near[0] + near[1], far[0] - far[1], far[0] + far[1]);
}

// The modes 1, ξ, η, ξη in `low`, and the same times ζ in `high`.
fn to_modes(corners: Eight) -> Eight {
    // Mode 1 gives no force. Taking a corner away first keeps a large offset out of the sums' rounding.
    let offset = mat4x3f(corners.low[0], corners.low[0], corners.low[0], corners.low[0]);
    let lower = face_modes(corners.low - offset);
    let upper = face_modes(corners.high - offset);
    return Eight(upper + lower, upper - lower);
}

fn to_corners(modes: Eight) -> Eight {
    return Eight(face_corners(modes.low - modes.high), face_corners(modes.low + modes.high));
}

// The strain at the centre.
fn strain_of(u: Eight) -> Symmetric {
    let x = u.low[1] * ASPECT_X;
    let y = u.low[2] * ASPECT_Y;
    let z = u.high[0] * ASPECT_Z;
    return Symmetric(vec3f(x.x, y.y, z.z), vec3f(z.y + y.z, z.x + x.z, y.x + x.y));
}

fn hooke(lambda: f32, mu: f32, strain: Symmetric) -> Symmetric {
    let pressure = lambda * (strain.normal.x + strain.normal.y + strain.normal.z);
    return Symmetric(2 * mu * strain.normal + pressure, mu * strain.shear);
}

// The modes of the forces, from the stress at the centre and the higher modes of `u`.
fn force_modes(u: Eight, stress: Symmetric, mu: f32) -> Eight {
    // As a `let`, wgpu fails to fold this vector of overrides. The driver folds it either way.
    var aspect = vec3f(ASPECT_X, ASPECT_Y, ASPECT_Z);
    let s = aspect * aspect;
    let sum = s.x + s.y + s.z;
    let xy = u.low[3];
    let xz = u.high[1];
    let yz = u.high[2];
    let twists = vec3f(yz.x, xz.y, xy.z);
    let twisted = twists * (sum - 2 * s) + dot(twists, aspect) * aspect;
    return Eight(
        mat4x3f(
            vec3f(0),
            aspect.x * vec3f(stress.normal.x, stress.shear.z, stress.shear.y),
            aspect.y * vec3f(stress.shear.z, stress.normal.y, stress.shear.x),
            mu * vec3f(xy.x * (2 * s.x + s.y), xy.y * (2 * s.y + s.x), twisted.z),
        ),
        mat4x3f(
            aspect.z * vec3f(stress.shear.y, stress.shear.x, stress.normal.z),
            mu * vec3f(xz.x * (2 * s.x + s.z), twisted.y, xz.z * (2 * s.z + s.x)),
            mu * vec3f(twisted.x, yz.y * (2 * s.y + s.z), yz.z * (2 * s.z + s.y)),
            mu * u.high[3] * (sum + s),
        ),
    );
}
