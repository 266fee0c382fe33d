package procedure

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Errorf returns an error with a formatted message. What %w wraps becomes the hidden Cause, and is left
// out of the message with the colon before it or the brackets around it. Other arguments are never edited.
//
//	Errorf(Unavailable, "Can't reach the bank: %w", err) // the caller sees "Can't reach the bank"
func Errorf(code Code, format string, args ...any) *Error {
	causes, shown := hideCauses(format, args)
	if causes == nil {
		return &Error{Code: code, Message: fmt.Errorf(format, args...).Error()}
	}
	e := &Error{Code: code, Message: fmt.Errorf(closeGaps(format), shown...).Error(), Cause: causes[0]}
	if len(causes) > 1 {
		e.Cause = errors.Join(causes...)
	}
	return e
}

// A blank stands for an argument that must not be printed. Its field gives each an address of its own.
type blank struct{ index int }

func (*blank) Error() string { return "" }

// hideCauses returns the arguments that %w takes, and a copy of args with blanks in their places.
func hideCauses(format string, args []any) (causes []error, shown []any) {
	if !strings.Contains(format, "w") {
		return nil, args
	}

	// Only fmt knows which arguments %w takes, so ask it with blanks in the places of all.
	blanks := make([]any, len(args))
	for i := range args {
		blanks[i] = &blank{index: i}
	}
	probe := fmt.Errorf(format, blanks...)
	shown = slices.Clone(args)
	for i, b := range blanks {
		if errors.Is(probe, b.(*blank)) {
			cause, _ := args[i].(error)
			causes = append(causes, cause)
			shown[i] = b
		}
	}
	return causes, shown
}

// directive matches one of fmt's, from its percent sign to its verb.
var directive = regexp.MustCompile(`(?s)%[-+# 0-9.*\[\]]*.`)

// separators are dropped where they would begin or end a message.
const separators = ":;, "

// closeGaps removes the punctuation that only served to set off each %w of a format.
// It edits the format, since in the message that can't be told from an argument's own text.
func closeGaps(format string) string {
	verbs := directive.FindAllString(format, -1)
	texts := directive.Split(format, -1) // texts[i] is before verbs[i], and the last is after all
	wraps := func(i int) bool { return i >= 0 && i < len(verbs) && strings.HasSuffix(verbs[i], "w") }

	for i := range verbs {
		if !wraps(i) {
			continue
		}
		if strings.HasSuffix(texts[i], " (") && strings.HasPrefix(texts[i+1], ")") {
			texts[i] = strings.TrimSuffix(texts[i], " (")
			texts[i+1] = strings.TrimPrefix(texts[i+1], ")")
		} else {
			texts[i] = strings.TrimSuffix(texts[i], ": ")
		}
	}
	for i := range texts {
		texts[i] = strings.TrimLeft(texts[i], separators)
		if texts[i] != "" || !wraps(i) {
			break
		}
	}
	for i := range slices.Backward(texts) {
		texts[i] = strings.TrimRight(texts[i], separators)
		if texts[i] != "" || !wraps(i-1) {
			break
		}
	}

	var closed strings.Builder
	for i, verb := range verbs {
		closed.WriteString(texts[i])
		closed.WriteString(verb)
	}
	closed.WriteString(texts[len(verbs)])
	return closed.String()
}
