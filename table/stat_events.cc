#include "table/stat_events.h"

#include <readstat.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "table/numerals.h"

namespace walkman::table {
namespace {

struct StatSession {
  std::string_view head;  // The file is these two, one after the other.
  std::string_view tail;
  const SpssDictionary* spss;
  Isolate::Sender& out;
  readstat_off_t offset = 0;
  int variables = 0;
  int next_variable = 0;
  bool ragged = false;
};

StatSession& SessionOf(void* context) { return *static_cast<StatSession*>(context); }

std::string_view TextOrEmpty(const char* text) { return text == nullptr ? "" : text; }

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
  SendShape(SessionOf(context).out, metadata->row_count, metadata->var_count);
  return READSTAT_HANDLER_OK;
}

int OnVariable(int index, readstat_variable_t* variable, const char* label_set, void* context) {
  StatSession& session = SessionOf(context);
  if (index != session.variables++) return READSTAT_HANDLER_ABORT;
  const std::string_view name = TextOrEmpty(readstat_variable_get_name(variable));
  StatVariableEvent event{
      .name = session.spss != nullptr ? session.spss->LongName(name) : name,
      .format = TextOrEmpty(readstat_variable_get_format(variable)),
      .label_set = TextOrEmpty(label_set),
      .text = readstat_variable_get_type_class(variable) == READSTAT_TYPE_CLASS_STRING,
      .bytes = readstat_variable_get_storage_width(variable)};
  for (int k = 0; !event.text && k < readstat_variable_get_missing_ranges_count(variable); ++k) {
    event.missing.emplace_back(
        readstat_double_value(readstat_variable_get_missing_range_lo(variable, k)),
        readstat_double_value(readstat_variable_get_missing_range_hi(variable, k)));
  }
  SendVariable(session.out, event);
  return READSTAT_HANDLER_OK;
}

int OnLabel(const char* label_set, readstat_value_t code, const char* label, void* context) {
  if (HoldsText(code)) return READSTAT_HANDLER_OK;
  Isolate::Sender& out = SessionOf(context).out;
  out.Send(StatEvent::kLabel);
  out.SendText(TextOrEmpty(label_set));
  out.Send(NumberOrGapCode(code));
  out.SendText(TextOrEmpty(label));
  return READSTAT_HANDLER_OK;
}

int OnCell(int /*row*/, readstat_variable_t* variable, readstat_value_t value, void* context) {
  StatSession& session = SessionOf(context);
  if (readstat_variable_get_index(variable) != session.next_variable) return READSTAT_HANDLER_ABORT;
  if (++session.next_variable == session.variables) session.next_variable = 0;
  if (HoldsText(value)) {
    const char* const text = readstat_string_value(value);
    const bool missing =
        text != nullptr &&
        (readstat_value_is_missing(value, variable) ||
         (session.spss != nullptr && session.spss->IsMissing(variable->name, text)));
    session.out.Send(missing ? StatEvent::kMissingText : StatEvent::kText);
    session.out.SendText(TextOrEmpty(text));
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
        const readstat_off_t size = std::ssize(session.head) + std::ssize(session.tail);
        const readstat_off_t from = whence == READSTAT_SEEK_SET   ? 0
                                    : whence == READSTAT_SEEK_CUR ? session.offset
                                                                  : size;
        if (step >= -from && step <= size - from) return session.offset = from + step;
        session.ragged = true;
        return -1;
      });
  readstat_set_read_handler(parser, [](void* out, size_t room, void* context) -> ssize_t {
    StatSession& session = SessionOf(context);
    char* const to = static_cast<char*>(out);
    const size_t in_head = std::min<size_t>(session.offset, session.head.size());
    ssize_t count = session.head.copy(to, room, in_head);
    count += session.tail.copy(to + count, room - count, session.offset - in_head);
    session.offset += count;
    // A whole file ends where the four bytes of another record's length would be.
    if (static_cast<size_t>(count) < room && (count > 0 || room > 4)) session.ragged = true;
    return count;
  });
  readstat_set_io_ctx(parser, &file);
}

}  // namespace

void SendShape(Isolate::Sender& out, int64_t rows, int64_t variables) {
  out.Send(StatEvent::kShape);
  out.Send(rows);
  out.Send(variables);
  out.Flush();  // A file past the limits is refused at once.
}

void SendVariable(Isolate::Sender& out, const StatVariableEvent& variable) {
  out.Send(StatEvent::kVariable);
  out.SendText(variable.name);
  out.SendText(variable.format);
  out.SendText(variable.label_set);
  out.Send(uint8_t{variable.text});
  out.Send(variable.bytes);
  out.Send(static_cast<int32_t>(variable.missing.size()));
  for (const auto& [from, to] : variable.missing) {
    out.Send(from);
    out.Send(to);
  }
}

void SendUnreadable(Isolate::Sender& out, std::string_view reason) {
  out.Send(StatEvent::kUnreadable);
  out.SendText(reason);
}

void SendStatEvents(StatKind kind, std::string_view bytes, const SpssDictionary* spss,
                    Isolate::Sender& out) {
  StatSession session{{}, bytes, spss, out};
  if (spss != nullptr) {
    session.head = spss->head;
    session.tail = spss->tail;
  }
  readstat_parser_t* const parser = readstat_parser_init();
  ReadFromMemory(parser, session);
  readstat_set_metadata_handler(parser, OnShape);
  readstat_set_variable_handler(parser, OnVariable);
  readstat_set_value_label_handler(parser, OnLabel);
  readstat_set_value_handler(parser, OnCell);
  // ReadStat misnames some code pages, and moves the last letter of a Hebrew text to the next one,
  // so it decodes nothing.
  readstat_set_handler_character_encoding(parser, nullptr);
  // Any name keeps it from refusing the file's own. With UTF-8, it skips the zero bytes that SPSS
  // may leave within a long text.
  const bool utf8 = spss != nullptr && spss->encoding == "UTF-8";
  readstat_set_file_character_encoding(parser, utf8 ? "UTF-8" : "ASCII");
  const auto parse = kind == StatKind::kStata          ? readstat_parse_dta
                     : kind == StatKind::kSpss         ? readstat_parse_sav
                     : kind == StatKind::kSpssPortable ? readstat_parse_por
                                                       : readstat_parse_xport;
  const readstat_error_t error = parse(parser, "", &session);
  if (session.ragged) out.Send(StatEvent::kRagged);
  if (error == READSTAT_OK) {
    out.Send(StatEvent::kDone);
  } else if (error == READSTAT_ERROR_UNSUPPORTED_FILE_FORMAT_VERSION) {
    out.Send(StatEvent::kBadVersion);
  } else if (error == READSTAT_ERROR_READ || error == READSTAT_ERROR_SEEK ||
             error == READSTAT_ERROR_ROW_COUNT_MISMATCH) {
    out.Send(StatEvent::kCutShort);
  } else {
    SendUnreadable(out, absl::StrCat("ReadStat says \"", readstat_error_message(error), "\""));
  }
  readstat_parser_free(parser);
}

}  // namespace walkman::table
