#include "table/stat_events.h"

#include <readstat.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "absl/strings/ascii.h"

namespace walkman::table {
namespace {

struct StatSession {
  std::string_view bytes;
  Isolate::Sender& out;
  readstat_off_t offset = 0;
  int variables = 0;
  int next_variable = 0;
  bool ragged = false;
};

StatSession& SessionOf(void* context) { return *static_cast<StatSession*>(context); }

// The float nearest to 28.2 is 28.200000763 as a double. Its shortest text is what was typed.
double TypedDecimal(float stored) {
  std::array<char, 32> text;
  double typed = stored;
  std::from_chars(text.data(), std::to_chars(text.begin(), text.end(), stored).ptr, typed);
  return typed;
}

double NumberOrGapCode(readstat_value_t value) {
  if (readstat_value_is_tagged_missing(value))
    return GapCode(absl::ascii_tolower(readstat_value_tag(value)));
  const double number = readstat_value_type(value) == READSTAT_TYPE_FLOAT
                            ? TypedDecimal(readstat_float_value(value))
                            : readstat_double_value(value);
  return readstat_value_is_system_missing(value) || std::isnan(number) ? GapCode(0) : number;
}

bool HoldsText(readstat_value_t value) {
  return readstat_value_type_class(value) == READSTAT_TYPE_CLASS_STRING;
}

int OnShape(readstat_metadata_t* metadata, void* context) {
  Isolate::Sender& out = SessionOf(context).out;
  out.Send(StatEvent::kShape);
  out.Send(metadata->row_count);
  out.Send(metadata->var_count);
  out.Flush();  // A file past the limits is refused at once.
  return READSTAT_HANDLER_OK;
}

int OnVariable(int index, readstat_variable_t* variable, const char* label_set, void* context) {
  StatSession& session = SessionOf(context);
  if (index != session.variables++) return READSTAT_HANDLER_ABORT;
  Isolate::Sender& out = session.out;
  const bool text = readstat_variable_get_type_class(variable) == READSTAT_TYPE_CLASS_STRING;
  out.Send(StatEvent::kVariable);
  out.SendText(readstat_variable_get_name(variable));
  out.SendText(readstat_variable_get_format(variable));
  out.SendText(label_set);
  out.Send(uint8_t{text});
  out.Send(static_cast<int64_t>(readstat_variable_get_storage_width(variable)));
  const int32_t ranges = text ? 0 : readstat_variable_get_missing_ranges_count(variable);
  out.Send(ranges);
  for (int k = 0; k < ranges; ++k) {
    out.Send(readstat_double_value(readstat_variable_get_missing_range_lo(variable, k)));
    out.Send(readstat_double_value(readstat_variable_get_missing_range_hi(variable, k)));
  }
  return READSTAT_HANDLER_OK;
}

int OnLabel(const char* label_set, readstat_value_t code, const char* label, void* context) {
  if (HoldsText(code)) return READSTAT_HANDLER_OK;
  Isolate::Sender& out = SessionOf(context).out;
  out.Send(StatEvent::kLabel);
  out.SendText(label_set);
  out.Send(NumberOrGapCode(code));
  out.SendText(label);
  return READSTAT_HANDLER_OK;
}

int OnCell(int /*row*/, readstat_variable_t* variable, readstat_value_t value, void* context) {
  StatSession& session = SessionOf(context);
  if (readstat_variable_get_index(variable) != session.next_variable) return READSTAT_HANDLER_ABORT;
  if (++session.next_variable == session.variables) session.next_variable = 0;
  if (HoldsText(value)) {
    const char* const text = readstat_string_value(value);
    const bool missing = text != nullptr && readstat_value_is_missing(value, variable);
    session.out.Send(missing ? StatEvent::kMissingText : StatEvent::kText);
    session.out.SendText(text);
  } else {
    session.out.Send(StatEvent::kNumber);
    session.out.Send(NumberOrGapCode(value));
  }
  return READSTAT_HANDLER_OK;
}

void ReadFromMemory(readstat_parser_t* parser, StatSession& file) {
  readstat_set_open_handler(parser, [](const char*, void*) { return 0; });
  readstat_set_close_handler(parser, [](void*) { return 0; });
  readstat_set_update_handler(
      parser, [](long, readstat_progress_handler, void*, void*) { return READSTAT_OK; });
  readstat_set_seek_handler(
      parser, [](readstat_off_t step, readstat_io_flags_t whence, void* context) -> readstat_off_t {
        StatSession& session = SessionOf(context);
        const readstat_off_t size = std::ssize(session.bytes);
        const readstat_off_t from = whence == READSTAT_SEEK_SET   ? 0
                                    : whence == READSTAT_SEEK_CUR ? session.offset
                                                                  : size;
        if (step >= -from && step <= size - from) return session.offset = from + step;
        session.ragged = true;
        return -1;
      });
  readstat_set_read_handler(parser, [](void* out, size_t room, void* context) -> ssize_t {
    StatSession& session = SessionOf(context);
    const ssize_t count = session.bytes.copy(static_cast<char*>(out), room, session.offset);
    session.offset += count;
    // A whole file ends where the four bytes of another record's length would be.
    if (static_cast<size_t>(count) < room && (count > 0 || room > 4)) session.ragged = true;
    return count;
  });
  readstat_set_io_ctx(parser, &file);
}

}  // namespace

void SendStatEvents(StatKind kind, std::string_view bytes, const std::string& encoding,
                    Isolate::Sender& out) {
  StatSession session{bytes, out};
  readstat_parser_t* const parser = readstat_parser_init();
  ReadFromMemory(parser, session);
  readstat_set_metadata_handler(parser, OnShape);
  readstat_set_variable_handler(parser, OnVariable);
  readstat_set_value_label_handler(parser, OnLabel);
  readstat_set_value_handler(parser, OnCell);
  if (!encoding.empty()) readstat_set_file_character_encoding(parser, encoding.c_str());
  const auto parse = kind == StatKind::kStata          ? readstat_parse_dta
                     : kind == StatKind::kSpss         ? readstat_parse_sav
                     : kind == StatKind::kSpssPortable ? readstat_parse_por
                     : kind == StatKind::kSas          ? readstat_parse_sas7bdat
                                                       : readstat_parse_xport;
  const readstat_error_t error = parse(parser, "", &session);
  if (session.ragged) out.Send(StatEvent::kRagged);
  if (error == READSTAT_OK) out.Send(StatEvent::kDone);
  if (error == READSTAT_ERROR_UNSUPPORTED_FILE_FORMAT_VERSION) out.Send(StatEvent::kBadVersion);
  if (error == READSTAT_ERROR_UNSUPPORTED_CHARSET || error == READSTAT_ERROR_CONVERT_BAD_STRING) {
    out.Send(StatEvent::kBadEncoding);
  }
  readstat_parser_free(parser);
}

}  // namespace walkman::table
