// Between the phases of a token, as walkman.v1 has them, and the fit's questions and sums.
#pragma once

#include "fit/decide.h"

namespace walkman::agent {

fit::SurveyQuestion QuestionIn(const v1::SurveyPhase& phase);
fit::TourQuestion QuestionIn(const v1::TourPhase& phase);
fit::PathQuestion QuestionIn(const v1::PathPhase& phase);

// Each replaces what the token carries.
void Load(const fit::SurveyQuestion& question, v1::Token& token);
void Load(const fit::TourQuestion& question, v1::Token& token);
void Load(const fit::PathQuestion& question, v1::Token& token);
void Load(const fit::Inquiry& inquiry, v1::Token& token);
void Load(const fit::WalkOrders& orders, v1::Token& token);

// Keeps the tour that the token carries, and its sums.
void Load(const v1::Check& check, v1::Token& token);

// These move the sums of a token that carries a question, so the large ones are never copied.
fit::Sums TakeSums(v1::Token& token);
void PutSums(fit::Sums sums, v1::Token& token);

// For a fork: each clears the rest of what the token carries.
void KeepQuestion(v1::Token& token);
void KeepSums(v1::Token& token);

}  // namespace walkman::agent
