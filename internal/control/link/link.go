// Package link keeps the TCP connection to the motor unit.
package link

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"exod/internal/base/mono"
	"exod/internal/control/wire"
)

const (
	dialTimeout              = time.Second
	firstBackoff, maxBackoff = 25 * time.Millisecond, 500 * time.Millisecond
	// A connection that is silent or unacknowledged for this long is cut, so no backlog outlives it.
	giveUpAfter   = 500 * time.Millisecond
	settleTimeout = 200 * time.Millisecond
	remembered    = 256 // commands whose sending times are kept
)

// Listener hears what happens on the link. Its methods must not block.
type Listener interface {
	UnitStatus(wire.Status, mono.Time)
	// LinkChanged is given nil on connecting, and otherwise why there is no connection.
	LinkChanged(error)
}

// Health is the link's state. Flags and ForceN are the worst since it was last taken, so that
// nothing slips by between two looks.
type Health struct {
	Connection        uint32 // counts up from 1; 0 while down
	StatusAt, AckedAt mono.Time
	Flags             wire.Flags
	ForceN            float32
}

// Link sends commands straight to the socket, with no queue. It is safe for concurrent use.
type Link struct {
	address  string
	listener Listener

	mu       sync.Mutex
	conn     *socket
	shut     bool
	health   Health
	latest   wire.Status
	sequence uint32
	sentAt   [remembered]mono.Time
	frame    [wire.CommandSize]byte
}

// New returns a link that connects once Run is called.
func New(address string, listener Listener) *Link { return &Link{address: address, listener: listener} }

// Run connects, reads statuses and reconnects until ctx ends.
func (l *Link) Run(ctx context.Context) {
	dialer := net.Dialer{Timeout: dialTimeout}
	backoff, down := firstBackoff, false
	for count := uint32(1); ; count++ {
		conn, err := dialer.DialContext(ctx, "tcp", l.address)
		if err == nil {
			began := time.Now()
			err, down = l.serve(ctx, conn.(*net.TCPConn), count), false
			if time.Since(began) > 2*giveUpAfter {
				backoff = firstBackoff
			}
		}
		if !down && ctx.Err() == nil {
			l.listener.LinkChanged(err)
		}
		if !mono.Sleep(ctx, backoff) {
			return
		}
		backoff, down = min(2*backoff, maxBackoff), true
	}
}

func (l *Link) serve(ctx context.Context, conn *net.TCPConn, count uint32) error {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	socket, err := newSocket(conn)
	if err != nil {
		return err
	}
	l.attach(socket, count)
	defer l.attach(nil, 0)
	l.listener.LinkChanged(nil)

	err = l.read(socket)
	if ctx.Err() == nil {
		// A reset throws away commands still in the socket, which would otherwise arrive late.
		err = errors.Join(err, conn.SetLinger(0))
	}
	return err
}

func (l *Link) attach(conn *socket, count uint32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conn, l.latest, l.sentAt = conn, wire.Status{}, [remembered]mono.Time{}
	l.health = Health{Connection: count, Flags: l.health.Flags, ForceN: l.health.ForceN}
}

func (l *Link) read(conn *socket) error {
	var frame [wire.StatusSize]byte
	for connected := mono.Now(); ; {
		if err := conn.SetReadDeadline(time.Now().Add(giveUpAfter)); err != nil {
			return err
		}
		if _, err := io.ReadFull(conn, frame[:]); err != nil {
			return fmt.Errorf("no status from the unit: %w", err)
		}
		status, err := wire.DecodeStatus(&frame)
		if err != nil {
			return fmt.Errorf("the unit's status %w", err)
		}
		now := mono.Now()
		acked := l.note(status, now)
		l.listener.UnitStatus(status, now)
		if now.Sub(max(acked, connected)) > giveUpAfter {
			return errors.New("the unit acknowledges no command")
		}
	}
}

func (l *Link) note(status wire.Status, now mono.Time) (acked mono.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	h := &l.health
	l.latest, h.StatusAt = status, now
	h.Flags, h.ForceN = h.Flags|status.Flags, max(h.ForceN, status.ForceN)
	if l.sequence-status.Accepted < remembered {
		h.AckedAt = max(h.AckedAt, l.sentAt[status.Accepted%remembered])
	}
	return h.AckedAt
}

// TakeHealth returns the link's state, and starts gathering the worst anew.
func (l *Link) TakeHealth() Health {
	l.mu.Lock()
	defer l.mu.Unlock()
	health := l.health
	l.health.Flags, l.health.ForceN = l.latest.Flags, l.latest.ForceN
	return health
}

// Send numbers a command and writes it. The write's deadline is now: a command that the socket cannot
// take at once is dropped, and keeps the number 0.
func (l *Link) Send(command *wire.Command) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.shut {
		l.write(command)
	}
}

// Shut sends a last command, and lets none follow it.
func (l *Link) Shut(last wire.Command) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.shut {
		l.write(&last)
	}
	l.shut = true
}

// Settle waits a moment for the unit to accept all that was sent, so that closing cannot overtake it.
func (l *Link) Settle() {
	settled := func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		return l.conn == nil || l.latest.Accepted == l.sequence
	}
	for began := time.Now(); !settled() && time.Since(began) < settleTimeout; {
		time.Sleep(time.Millisecond)
	}
}

func (l *Link) write(command *wire.Command) {
	if l.conn == nil {
		return
	}
	command.Sequence = l.sequence + 1
	command.Encode(&l.frame)
	sent, sound := l.conn.offer(l.frame[:])
	if sent {
		l.sequence++
		l.sentAt[l.sequence%remembered] = mono.Now()
	} else {
		command.Sequence = 0
	}
	if !sound {
		l.conn.Close() // wakes the reader, which reconnects
	}
}
