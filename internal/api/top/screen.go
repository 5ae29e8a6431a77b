package top

import (
	"os"
	"strings"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

const (
	// The alternate screen, without a cursor or line wrapping.
	enterScreen = "\x1b[?1049h\x1b[?25l\x1b[?7l"
	leaveScreen = "\x1b[?7h\x1b[?25h\x1b[?1049l"

	home, clearLine, clearBelow = "\x1b[H", "\x1b[K", "\x1b[J"
	usualRows                   = 24
)

// screen is a terminal that has been taken over.
type screen struct {
	out         *os.File
	restoreKeys func()
}

func openScreen(in, out *os.File, quit func()) *screen {
	_, _ = out.WriteString(enterScreen) // a broken terminal is reported by the first frame
	return &screen{out, watchKeys(in, quit)}
}

func (s *screen) close() {
	s.restoreKeys()
	_, _ = s.out.WriteString(leaveScreen)
}

func (s *screen) show(v *view) error {
	_, rows, err := term.GetSize(int(s.out.Fd()))
	if err != nil || rows == 0 {
		rows = usualRows
	}
	_, err = s.out.WriteString(home + strings.Join(v.frame(rows), clearLine+"\n") + clearBelow)
	return err
}

// watchKeys calls quit when q is typed. Unlike raw mode it leaves Ctrl-C a signal, which a calling
// script must get too. Ctrl-Z is off, as it would leave the shell on the alternate screen.
func watchKeys(in *os.File, quit func()) (restore func()) {
	fd := int(in.Fd())
	before, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	// Touching the keyboard from the background would stop the process.
	if group, groupErr := unix.IoctlGetInt(fd, unix.TIOCGPGRP); err != nil || groupErr == nil && group != unix.Getpgrp() {
		return func() {}
	}
	keys := *before
	keys.Lflag &^= unix.ICANON | unix.ECHO
	keys.Cc[unix.VMIN], keys.Cc[unix.VTIME], keys.Cc[unix.VSUSP] = 1, 0, 0
	if unix.IoctlSetTermios(fd, unix.TCSETS, &keys) != nil {
		return func() {}
	}
	go func() {
		for key := make([]byte, 1); key[0] != 'q'; {
			if _, err := in.Read(key); err != nil {
				return
			}
		}
		quit()
	}()
	return func() { _ = unix.IoctlSetTermios(fd, unix.TCSETS, before) }
}
