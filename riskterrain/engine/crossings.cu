// Where a field crosses a level: one thread for each cell. The tables are those of `crossing_loops.py`.

// The threads cover the tile and `reach` cells around it, and each stamps its own cell of target blockIdx.z.
extern "C" __global__ void stamp_sources(const float* values, const float* table, const int* boxes, int* counts,
                                         int rows, int cols, int size, int width, int first, int reach, int lowest,
                                         int classes, int bits, float level) {
    const int col = (int)(blockIdx.x * blockDim.x + threadIdx.x) - reach;
    const int row = (int)(blockIdx.y * blockDim.y + threadIdx.y) - reach;
    if (row >= rows + reach || col >= cols + reach) return;
    const int found = (__float_as_int(values[first + (long long)blockIdx.z * size + row * width + col] / level) >> bits) - lowest;
    if (found < 0) return;
    const int* box = boxes + 5 * (blockIdx.z * classes + (found < classes ? found : classes - 1));
    for (int north = 0; north < box[3]; ++north)
        for (int east = 0; east < box[4]; ++east) {
            const int y = row + box[1] + north, x = col + box[2] + east, count = table[box[0] + north * box[4] + east];
            if (count && y >= 0 && y < rows && x >= 0 && x < cols && counts[y * cols + x] < count)
                atomicMax(counts + y * cols + x, count);
        }
}

extern "C" __global__ void cross_maximum(const float* values, const int* counts, const int* starts, const int* places,
                                         const float* weights, const float* bounds, const float* bases,
                                         const float* rises, const float* tops, float* out, int rows, int cols,
                                         int size, int width, int first, int layers, int side, int squares,
                                         float level) {
    const int col = blockIdx.x * blockDim.x + threadIdx.x, row = blockIdx.y * blockDim.y + threadIdx.y;
    if (row >= rows || col >= cols) return;
    const int count = counts[row * cols + col];
    const float top = tops[row / side * squares + col / side];
    float above = 0.0f, height = bases[0];
    for (int layer = count < layers ? count : layers - 1; count && layer >= 0; --layer) {
        float best = 0.0f;
        for (int index = starts[layer]; index < starts[layer + 1] && bounds[index] * top > best; ++index) {
            const int* place = places + 3 * index;
            const float* line = values + first + (long long)place[0] * size + (row + place[1]) * width + col + place[2];
            for (int east = 0; east < 16; ++east) best = fmaxf(best, weights[16 * index + east] * line[east]);
        }
        if (best >= level) {
            height = bases[layer + 1] + rises[layer + 1] * (best - level) / (best - above);
            break;
        }
        above = best;
    }
    out[row * cols + col] = height;
}

// `layers` may end below the top. The field is under the level there, but it is not known by how much.
extern "C" __global__ void cross_sum(const float* maps, const int* starts, const int* terms, const float* weights,
                                     const float* excess, const float* caps, const float* bases, const float* rises,
                                     float* out, int rows, int cols, int size, int width, int layers, int moments,
                                     int side, float level) {
    const int col = blockIdx.x * blockDim.x + threadIdx.x, row = blockIdx.y * blockDim.y + threadIdx.y;
    if (row >= rows || col >= cols) return;
    float above = level, height = bases[0];
    for (int layer = layers - 1; layer >= 0; --layer) {
        float best = 0.0f;
        for (int line = layer * moments; line < (layer + 1) * moments; ++line)
            for (int near = 0; near < side * side; ++near) {
                const float* cell = maps + (row + near / side) * width + col + near % side;
                float value = excess[line];
                for (int term = starts[line]; term < starts[line + 1]; ++term)
                    value += weights[term] * cell[(long long)terms[term] * size];
                best = fmaxf(best, fminf(value, caps[layer]));
            }
        if (best >= level) {
            height = bases[layer + 1] + rises[layer + 1] * (above < level ? (best - level) / (best - above) : 1.0f);
            break;
        }
        above = best;
    }
    out[row * cols + col] = height;
}
