// IDX, the format of MNIST: two zero bytes, a type, a count of dimensions, the dimensions, and then
// the values, all big-endian. The first dimension counts the rows.
#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

#include "base/threads.h"
#include "table/bounds.h"
#include "table/column_builder.h"
#include "table/decode.h"
#include "table/formats.h"
#include "table/layout.h"

namespace walkman::table {
namespace {

template <typename Value, typename Bits>
Value FromBigEndian(const char* bytes) {
  Bits bits = 0;
  for (size_t i = 0; i < sizeof(Bits); ++i) bits = bits << 8 | static_cast<uint8_t>(bytes[i]);
  return std::bit_cast<Value>(bits);
}

template <typename Value, typename Bits>
void DecodeStrided(const char* bytes, size_t stride, int64_t count, double* out) {
  for (int64_t i = 0; i < count; ++i) out[i] = FromBigEndian<Value, Bits>(bytes + i * stride);
}

struct IdxType {
  char code;
  size_t size;
  void (*decode)(const char* bytes, size_t stride, int64_t count, double* out);
};

const IdxType* FindIdxType(char code) {
  static constexpr IdxType kTypes[] = {
      {0x08, 1, DecodeStrided<uint8_t, uint8_t>},  {0x09, 1, DecodeStrided<int8_t, uint8_t>},
      {0x0b, 2, DecodeStrided<int16_t, uint16_t>}, {0x0c, 4, DecodeStrided<int32_t, uint32_t>},
      {0x0d, 4, DecodeStrided<float, uint32_t>},   {0x0e, 8, DecodeStrided<double, uint64_t>}};
  for (const IdxType& type : kTypes) {
    if (type.code == code) return &type;
  }
  return nullptr;
}

struct IdxShape {
  const IdxType* type = nullptr;
  int64_t rows = 0;
  int64_t width = 1;
};

absl::StatusOr<IdxShape> ReadIdxShape(Input& input) {
  WALKMAN_RETURN_IF_ERROR(input.Fill(4 + 4 * 255));
  const std::string_view bytes = input.bytes();
  if (!LooksLikeIdx(bytes)) return BadInput(input.name(), " is not an IDX file");
  const size_t size = 4 + 4 * static_cast<uint8_t>(bytes[3]);
  if (bytes.size() < size) return BadInput(input.name(), " is cut short in its IDX header");
  IdxShape shape{FindIdxType(bytes[2]), FromBigEndian<uint32_t, uint32_t>(&bytes[4])};
  for (size_t at = 8; at < size; at += 4) {
    shape.width *= FromBigEndian<uint32_t, uint32_t>(&bytes[at]);
    if (shape.width == 0 || shape.width > kMaxColumns) {
      return BadInput(input.name(), ": a row must have from 1 to ", kMaxColumns, " values");
    }
  }
  input.Consume(size);
  return shape;
}

// Reads the values at the positions `kept` of each row into `columns`.
absl::Status ReadIdxValues(Input& input, const IdxShape& shape, const std::vector<int64_t>& kept,
                           std::vector<Column>& columns) {
  WALKMAN_RETURN_IF_ERROR(CheckTableSize(input.name(), shape.rows, std::ssize(kept)));
  const size_t stride = shape.width * shape.type->size;
  // Small enough for the cache, which each column crosses from top to bottom.
  const int64_t batch = std::max<int64_t>(1, Input::kBlockBytes / 2 / stride);
  const size_t parts = std::min<size_t>({kept.size(), 8, static_cast<size_t>(ThreadLimit())});
  int64_t room = 0;
  for (int64_t done = 0; done < shape.rows; done += batch) {
    const int64_t count = std::min(batch, shape.rows - done);
    WALKMAN_RETURN_IF_ERROR(input.Fill(count * stride));
    const std::string_view bytes = input.bytes();
    if (bytes.size() < count * stride) {
      return BadInput(input.name(), " is cut short: it ends in row ",
                      done + bytes.size() / stride + 1, " of ", shape.rows);
    }
    input.Consume(count * stride);
    if (done + count > room) {
      room = std::min(shape.rows, input.Forecast(done + count));  // The header may lie.
      for (Column& column : columns) column.numbers.reserve(room);
    }
    ParallelFor(static_cast<int>(parts), [&](int part) {
      for (size_t k = kept.size() * part / parts; k < kept.size() * (part + 1) / parts; ++k) {
        std::vector<double>& numbers = columns[k].numbers;
        numbers.resize(done + count);
        shape.type->decode(&bytes[kept[k] * shape.type->size], stride, count, &numbers[done]);
      }
    });
  }
  WALKMAN_RETURN_IF_ERROR(input.Fill(1));
  if (input.bytes().empty()) return absl::OkStatus();
  return BadInput(input.name(), " goes on after the ", shape.rows, " rows that its header counts");
}

absl::Status AddIdxLabels(const std::string& path, const ColumnFilter& keep, Table& table) {
  WALKMAN_ASSIGN_OR_RETURN(Input input, Input::Open(path));
  WALKMAN_RETURN_IF_ERROR(Gunzip(input).status());
  WALKMAN_ASSIGN_OR_RETURN(const IdxShape shape, ReadIdxShape(input));
  if (shape.width != 1 || shape.rows != std::ssize(table.lines)) {
    return BadInput("--labels ", input.name(), " has ", shape.rows, " rows of ", shape.width,
                    ", but must have one label for each of the ", table.lines.size(), " rows of ",
                    table.file);
  }
  std::vector<Column> labels(1);
  labels[0].name = table.header.emplace_back("label");
  WALKMAN_RETURN_IF_ERROR(ReadIdxValues(input, shape, {0}, labels));
  if (!keep || keep(labels[0].name)) table.columns.push_back(std::move(labels[0]));
  table.fingerprint = input.Fingerprint();
  return absl::OkStatus();
}

}  // namespace

bool LooksLikeIdx(std::string_view start) {
  return start.size() >= 4 && start[0] == 0 && start[1] == 0 && FindIdxType(start[2]) != nullptr &&
         start[3] != 0;
}

absl::Status ReadIdx(Input& input, const Source& source, const ColumnFilter& keep, Table& table) {
  WALKMAN_ASSIGN_OR_RETURN(const IdxShape shape, ReadIdxShape(input));
  std::vector<int64_t> kept;
  for (int64_t j = 0; j < shape.width; ++j) {
    const std::string& name = table.header.emplace_back(DefaultName(j));
    if (keep && !keep(name)) continue;
    kept.push_back(j);
    table.columns.emplace_back().name = name;
  }
  WALKMAN_RETURN_IF_ERROR(ReadIdxValues(input, shape, kept, table.columns));
  table.lines.resize(shape.rows);
  std::iota(table.lines.begin(), table.lines.end(), 1);
  if (!source.labels.empty()) WALKMAN_RETURN_IF_ERROR(AddIdxLabels(source.labels, keep, table));
  for (Column& column : std::exchange(table.columns, {})) {
    ColumnBuilder builder(column.name, {}, source.na_values, {source, column.name});
    builder.Adopt(std::move(column.numbers));
    builder.Close();
    std::move(builder).Finish(table);
  }
  return absl::OkStatus();
}

}  // namespace walkman::table
