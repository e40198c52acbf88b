#include "link/burst/scrambling.h"

#include <algorithm>
#include <numeric>
#include <vector>

namespace ddstc {
namespace {

// Calls visit(row, index in the frame, symbol on the air, phase) for each cell.
template <class Visit>
void visit_cells(const Scrambling scrambling, Visit visit)
{
    const size_t cycle = scrambling.cycle;
    for (size_t row = 0; row < scrambling.rows; ++row) {
        const uint8_t* quarters = scrambling.quarters + row * scrambling.symbols;
        const size_t shift = row % cycle;
        for (size_t step = 0; step < cycle; ++step) {
            const size_t moved = step + shift < cycle ? step + shift : step + shift - cycle;
            for (size_t first = 0; first < scrambling.symbols; first += cycle)
                visit(row, first + step, first + moved, quarters[first + moved] & 3);
        }
    }
}

} // namespace

float scramble(const Scrambling& scrambling, const Sample* frames, float gain, Sample* cells)
{
    const size_t symbols = scrambling.symbols;
    const Sample factors[] = {{gain, 0}, {0, gain}, {-gain, 0}, {0, -gain}};
    std::vector<float> energies(symbols);
    visit_cells(scrambling, [&](size_t row, size_t index, size_t symbol, int quarter) {
        const Sample cell = cells[row * symbols + symbol] = times(frames[row * symbols + index], factors[quarter]);
        energies[symbol] += cell.real() * cell.real() + cell.imag() * cell.imag();
    });
    float loudest = 0;
    for (auto first = energies.begin(); first != energies.end(); first += scrambling.cycle)
        loudest = std::max(loudest, std::accumulate(first, first + scrambling.cycle, 0.0f));
    return loudest / (scrambling.rows * scrambling.cycle);
}

void unscramble(const Scrambling& scrambling, const Sample* cells, size_t stride, float gain, Sample* frames)
{
    const Sample factors[] = {{gain, 0}, {0, -gain}, {-gain, 0}, {0, gain}};
    visit_cells(scrambling, [&](size_t row, size_t index, size_t symbol, int quarter) {
        frames[row * scrambling.symbols + index] = times(cells[row * stride + symbol], factors[quarter]);
    });
}

} // namespace ddstc
