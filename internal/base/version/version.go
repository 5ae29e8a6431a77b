// Package version names this build.
package version

// Number is the release. A package build appends the commit with -ldflags -X.
var Number = "0.1.0"
