// The exact weighted maximum: one thread for each cell of each layer.
// `values` is the exposure with a halo on every side, and `top` is its largest value.
// Weights are visited in falling order, so a thread stops when none can raise its result.

__device__ static float scan(const float* centre, long long stride, const float* axis, int radius, float top) {
    float best = centre[0];
    for (int step = 1; step <= radius && axis[step] * top > best; ++step)
        best = fmaxf(best, axis[step] * fmaxf(centre[-step * stride], centre[step * stride]));
    return best;
}

__device__ static void emit(float* out, float value, int keep) { *out = keep ? fmaxf(*out, value) : value; }

// A separable kernel, first along the columns. `lines` is (layers, rows, cols + 2 halo).
extern "C" __global__ void along_columns(const float* values, const float* axes, const int* radii, float* lines,
                                         int depth, int rows, int cols, int halo, float top) {
    const int col = blockIdx.x * blockDim.x + threadIdx.x, row = blockIdx.y * blockDim.y + threadIdx.y;
    const long long layer = blockIdx.z, width = cols + 2 * halo;
    if (row >= rows || col >= width) return;
    lines[(layer * rows + row) * width + col] =
        scan(values + (row + halo) * width + col, width, axes + layer * depth, radii[layer], top);
}

extern "C" __global__ void along_rows(const float* lines, const float* axes, const int* radii, const float* scales,
                                      float* out, int depth, int rows, int cols, int halo, float top, int keep) {
    const int col = blockIdx.x * blockDim.x + threadIdx.x, row = blockIdx.y * blockDim.y + threadIdx.y;
    const long long layer = blockIdx.z, line = layer * rows + row;
    if (row >= rows || col >= cols) return;
    const float best = scan(lines + line * (cols + 2 * halo) + halo + col, 1, axes + layer * depth, radii[layer], top);
    emit(out + line * cols + col, best * scales[layer], keep);
}

// Any kernel. The flat offsets and sorted weights of a layer run from starts[layer] to starts[layer + 1].
extern "C" __global__ void any_kernel(const float* values, const int* offsets, const float* weights,
                                      const int* starts, const float* scales, float* out,
                                      int rows, int cols, int halo, float top, int keep) {
    const int col = blockIdx.x * blockDim.x + threadIdx.x, row = blockIdx.y * blockDim.y + threadIdx.y;
    const long long layer = blockIdx.z, width = cols + 2 * halo;
    if (row >= rows || col >= cols) return;
    const float* centre = values + (row + halo) * width + halo + col;
    float best = 0.0f;
    for (int index = starts[layer]; index < starts[layer + 1] && weights[index] * top > best; ++index)
        best = fmaxf(best, weights[index] * centre[offsets[index]]);
    emit(out + (layer * rows + row) * cols + col, best * scales[layer], keep);
}
