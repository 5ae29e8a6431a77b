// Package plain keeps users' text as text where it is shown.
package plain

import (
	"strings"
	"unicode"
)

// Line replaces line breaks, terminal escapes and other unprintable characters with spaces.
func Line(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}

// Cell keeps text on one line, in one cell whatever a spreadsheet splits at, and from being run as a formula.
func Cell(text string) string {
	text = strings.TrimSpace(strings.ReplaceAll(Line(text), ";", " "))
	if strings.IndexAny(text, "=+-@") == 0 {
		return "'" + text
	}
	return text
}
