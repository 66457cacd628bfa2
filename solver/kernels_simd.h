// The kernels, written once in the compiler's generic vectors and compiled for each instruction
// set.
//
// Everything here has internal linkage and calls no inline library function. Otherwise the linker
// could hand a copy that was compiled for AVX-512 to a processor without it.
#pragma once

#include <cstdint>
#include <cstring>

#include "solver/kernels.h"

namespace walkman::solver {

extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;

namespace {

template <int kLanes>
struct SimdTypes {
  // A `using` would lose the attribute in GCC.
  typedef double Pack __attribute__((vector_size(8 * kLanes)));
  typedef uint64_t Bits __attribute__((vector_size(8 * kLanes)));
};

// A vector holds kLanes numbers, and a Gram tile of kTall by kWide vectors fits in the registers.
template <int kLanes, int kWide>
class SimdKernels {
 public:
  static constexpr Kernels Table(const char* name) {
    return {name, Multiply, AddTransposed, AddGram, AddGramDiagonal, Logistic, AddGramWithin};
  }

 private:
  using Size = std::ptrdiff_t;
  using Pack = typename SimdTypes<kLanes>::Pack;
  using Pair = SimdTypes<2>::Pack;
  using Bits = typename SimdTypes<kLanes>::Bits;

  static constexpr int kGroup = 4;  // Columns that a product reads side by side.
  static constexpr int kTall = 4;
  static constexpr Size kPanelRows = 256;     // kTall columns of a panel stay in the L1 cache,
  static constexpr Size kBlockColumns = 150;  // and this many in the L2.

  static Size Least(Size a, Size b) { return a < b ? a : b; }

  static Pack Load(const double* from) {
    Pack pack;
    std::memcpy(&pack, from, sizeof(pack));
    return pack;
  }

  static void Store(Pack pack, double* to) { std::memcpy(to, &pack, sizeof(pack)); }

  // Of fewer than kLanes numbers; the rest are zero.
  static Pack LoadPart(const double* from, Size count) {
    Pack pack = {};
    for (Size k = 0; k < count; ++k) pack[k] = from[k];
    return pack;
  }

  static Pair Fold(Pack pack) {
    Pair pair = {pack[0], pack[1]};
#pragma GCC unroll 4
    for (int k = 2; k < kLanes; k += 2) pair += Pair{pack[k], pack[k + 1]};
    return pair;
  }

  // The sum of the lanes of each.
  static Pair Sums(Pack first, Pack second) {
    const Pair a = Fold(first);
    const Pair b = Fold(second);
    return Pair{a[0], b[0]} + Pair{a[1], b[1]};
  }

  template <int kCount>
  static void AddColumns(const RowBlock& rows, Size j, const double* x, double* __restrict out) {
    const double* columns[kCount];
    double factors[kCount];
#pragma GCC unroll 8
    for (int c = 0; c < kCount; ++c) {
      columns[c] = rows.columns[j + c] + rows.first;
      factors[c] = x[j + c];
    }
    const Size count = rows.count;
    Size i = 0;
    for (; i + kLanes <= count; i += kLanes) {
      Pack sum = Load(out + i);
#pragma GCC unroll 8
      for (int c = 0; c < kCount; ++c) sum += factors[c] * Load(columns[c] + i);
      Store(sum, out + i);
    }
    for (; i < count; ++i) {
#pragma GCC unroll 8
      for (int c = 0; c < kCount; ++c) out[i] += factors[c] * columns[c][i];
    }
  }

  static void Multiply(const RowBlock& rows, const double* x, double* out) {
    for (Size i = 0; i < rows.count; ++i) out[i] = 0;
    Size j = 0;
    for (; j + kGroup <= rows.width; j += kGroup) AddColumns<kGroup>(rows, j, x, out);
    for (; j < rows.width; ++j) AddColumns<1>(rows, j, x, out);
  }

  template <int kCount, bool kSquared>
  static void DotColumns(const RowBlock& rows, Size j, const double* v, double* out) {
    const double* columns[kCount];
#pragma GCC unroll 8
    for (int c = 0; c < kCount; ++c) columns[c] = rows.columns[j + c] + rows.first;
    Pack sums[2][kCount] = {};
    const Size count = rows.count;
    Size i = 0;
    for (; i + 2 * Size{kLanes} <= count; i += 2 * Size{kLanes}) {
#pragma GCC unroll 2
      for (int half = 0; half < 2; ++half) {
        const Pack factor = Load(v + i + half * kLanes);
#pragma GCC unroll 8
        for (int c = 0; c < kCount; ++c) {
          const Pack cell = Load(columns[c] + i + half * kLanes);
          sums[half][c] += (kSquared ? factor * cell : factor) * cell;
        }
      }
    }
#pragma GCC unroll 8
    for (int c = 0; c < kCount; ++c) {
      const Pair pair = Fold(sums[0][c] + sums[1][c]);
      double sum = pair[0] + pair[1];
      for (Size k = i; k < count; ++k)
        sum += (kSquared ? v[k] * columns[c][k] : v[k]) * columns[c][k];
      out[j + c] += sum;
    }
  }

  template <bool kSquared>
  static void Dot(const RowBlock& rows, const double* v, double* out) {
    Size j = 0;
    for (; j + kGroup <= rows.width; j += kGroup) DotColumns<kGroup, kSquared>(rows, j, v, out);
    for (; j < rows.width; ++j) DotColumns<1, kSquared>(rows, j, v, out);
  }

  static void AddTransposed(const RowBlock& rows, const double* v, double* out) {
    Dot<false>(rows, v, out);
  }

  static void AddGramDiagonal(const RowBlock& rows, const double* weights, double* diagonal) {
    Dot<true>(rows, weights, diagonal);
  }

  // Interleaves kCount columns from the jth on, a vector of each in turn. Past the last column it
  // repeats that one, and past the last row it writes zeros.
  template <int kCount, bool kWeighted>
  static void Interleave(const RowBlock& rows, Size j, const double* weights, Pack* __restrict to) {
    const double* columns[kCount];
#pragma GCC unroll 8
    for (int c = 0; c < kCount; ++c)
      columns[c] = rows.columns[Least(j + c, rows.width - 1)] + rows.first;
    const Size count = rows.count;
    Size i = 0;
    for (; i + kLanes <= count; i += kLanes) {
#pragma GCC unroll 8
      for (int c = 0; c < kCount; ++c) {
        *to++ = kWeighted ? Load(weights + i) * Load(columns[c] + i) : Load(columns[c] + i);
      }
    }
    for (int c = 0; i < count && c < kCount; ++c) {
      const Pack cells = LoadPart(columns[c] + i, count - i);
      *to++ = kWeighted ? LoadPart(weights + i, count - i) * cells : cells;
    }
  }

  // Adds to the entries of the lower triangle that lie in the tile whose corner is (i, j).
  // `ahead` is a column that will be wanted soon.
  static void AddTile(const Pack* tall, const Pack* wide, Size depth, const double* ahead, Size i,
                      Size j, Size size, double* gram, Size stride) {
    for (int b = 0; b < kWide; ++b) __builtin_prefetch(gram + Least(j + b, i) * stride + i, 1);
    Pack sums[kWide][kTall] = {};
#pragma GCC unroll 2
    for (Size k = 0; k < depth; ++k, tall += kTall, wide += kWide) {
      __builtin_prefetch(ahead + k * kLanes, 0, 2);
#pragma GCC unroll 8
      for (int a = 0; a < kTall; ++a) {
#pragma GCC unroll 8
        for (int b = 0; b < kWide; ++b) sums[b][a] += tall[a] * wide[b];
      }
    }
    const bool inside = i + kTall <= size && j + kWide <= i + 1;
#pragma GCC unroll 8
    for (int b = 0; b < kWide; ++b) {
#pragma GCC unroll 8
      for (int a = 0; a < kTall; a += 2) {
        const Pair totals = Sums(sums[b][a], sums[b][a + 1]);
        const Size at = (j + b) * stride + i + a;
        if (inside || (i + a < size && j + b <= i + a)) gram[at] += totals[0];
        if (inside || (i + a + 1 < size && j + b <= i + a + 1)) gram[at + 1] += totals[1];
      }
    }
  }

  static void AddPanel(const RowBlock& panel, const double* weights, Pack* scratch, double* gram,
                       Size stride) {
    const Size size = panel.width;
    const Size depth = (panel.count + kLanes - 1) / kLanes;
    Pack* const strip = scratch;
    Pack* const block = scratch + kTall * depth;
    for (Size left = 0; left < size; left += kBlockColumns) {
      const Size right = Least(left + kBlockColumns, size);
      Size packed = left;
      for (Size i = left; i < size; i += kTall) {
        Interleave<kTall, true>(panel, i, weights, strip);
        for (; packed < Least(right, i + kTall); packed += kWide) {
          Interleave<kWide, false>(panel, packed, nullptr, block + (packed - left) * depth);
        }
        for (Size j = left, tile = 0; j < packed; j += kWide, ++tile) {
          const Size next = Least(i + kTall + Least(tile, kTall + kWide - 2), size - 1);
          AddTile(strip, block + (j - left) * depth, depth, panel.columns[next] + panel.first, i, j,
                  size, gram, stride);
        }
      }
    }
  }

  static void AddGram(const RowBlock& rows, const double* weights, double* gram) {
    AddGramWithin(rows, weights, gram, rows.width);
  }

  static void AddGramWithin(const RowBlock& rows, const double* weights, double* gram,
                            Size stride) {
    static_assert(kBlockColumns % kWide == 0);
    const Size depth = Least(rows.count, kPanelRows) / kLanes + 1;
    Pack* const scratch = new Pack[(kTall + kWide + Least(rows.width, kBlockColumns)) * depth];
    for (Size top = 0; top < rows.count; top += kPanelRows) {
      AddPanel({rows.columns, rows.width, rows.first + top, Least(kPanelRows, rows.count - top)},
               weights + top, scratch, gram, stride);
    }
    delete[] scratch;
  }

  // eˣ for x ≤ 0, as 2ⁿ·eʳ with |r| ≤ ½ log 2, by Taylor's series.
  static Pack Exp(Pack x) {
    constexpr double kRounder = 0x1.8p52;  // Adding it leaves the nearest integer in the low bits.
    x = x < -750 ? Pack{} - 750 : x;
    const Pack rounded = x * 0x1.71547652b82fep0 + kRounder;
    const Pack n = rounded - kRounder;
    const Pack r = x - n * 0x1.62e42feep-1 - n * 0x1.a39ef35793c76p-33;
    double factor = 1.0 / 6227020800;  // 1 / 13!
    Pack series = Pack{} + factor;
#pragma GCC unroll 16
    for (int k = 13; k > 2; --k) series = series * r + (factor *= k);
    // Scaled in two steps, since 2ⁿ itself may be subnormal.
    const auto power = __builtin_bit_cast(Pack, (__builtin_bit_cast(Bits, rounded) + 1151) << 52);
    return (1 + (r + r * r * series)) * power * 0x1p-128;
  }

  // log(1 + u) for u in [0, 1], by the series of 2 artanh s with |s| < 0.18.
  static Pack Log1p(Pack u) {
    const auto halved = u > 0.4142;
    const Pack s = (halved ? u - 1 : u) / (halved ? u + 3 : u + 2);
    const Pack square = s * s;
    Pack series = Pack{} + 2.0 / 21;
#pragma GCC unroll 16
    for (int k = 19; k > 0; k -= 2) series = series * square + 2.0 / k;
    return s * series + (halved ? Pack{} + 0x1.62e42fefa39efp-1 : Pack{});
  }

  // The formulas of LogisticLoss().At.
  static void LogisticPack(Pack t, Pack y, double* value, double* slope, double* curvature) {
    const Pack margin = y > 0.5 ? t : -t;
    const Pack odds = Exp(t < 0 ? t : -t);
    const Pack likely = 1 / (1 + odds);
    const Pack wrong = margin >= 0 ? odds * likely : likely;
    Store(Log1p(odds) - (margin < 0 ? margin : Pack{}), value);
    Store(y > 0.5 ? -wrong : wrong, slope);
    Store(odds * likely * likely, curvature);
  }

  [[gnu::flatten]] static void Logistic(Size count, const double* t, const double* y,
                                        double* values, double* slopes, double* curvatures) {
    Size i = 0;
    for (; i + kLanes <= count; i += kLanes) {
      LogisticPack(Load(t + i), Load(y + i), values + i, slopes + i, curvatures + i);
    }
    if (i == count) return;
    double last[3][kLanes];
    LogisticPack(LoadPart(t + i, count - i), LoadPart(y + i, count - i), last[0], last[1], last[2]);
    for (Size k = 0; i + k < count; ++k) {
      values[i + k] = last[0][k];
      slopes[i + k] = last[1][k];
      curvatures[i + k] = last[2][k];
    }
  }
};

}  // namespace
}  // namespace walkman::solver
