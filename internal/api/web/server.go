// Package web serves the live page. It runs apart from the daemon, and is one more client of its socket.
package web

import (
	"context"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"strconv"
	"time"

	"exod/internal/api"
)

//go:embed page
var embedded embed.FS

// patience is how long a browser may take to send a request, or to read part of an answer.
const patience = 5 * time.Second

// Server is the page, listening.
type Server struct {
	listener net.Listener
	guard    guard
	relay    relay
}

// Listen binds an address, and makes a token that lasts as long as the server.
func Listen(address string, daemon *api.Client) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot serve the page (%w): give another --listen HOST:PORT", err)
	}
	asked, _, _ := net.SplitHostPort(address)
	exposed := !listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	return &Server{listener, newGuard(rand.Text(), asked, exposed), newRelay(daemon)}, nil
}

// Exposed reports whether other machines can reach the page.
func (s *Server) Exposed() bool { return s.guard.exposed }

// URL is the address to open. The token is in its fragment, which browsers send to nobody.
func (s *Server) URL() string {
	bound := s.listener.Addr().(*net.TCPAddr)
	host := bound.IP.String()
	if bound.IP.IsUnspecified() {
		host = machineName()
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(bound.Port)) + "/#token=" + s.guard.token
}

// Serve answers until ctx ends.
func (s *Server) Serve(ctx context.Context) error {
	page, err := fs.Sub(embedded, "page")
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(page))
	for pattern, handler := range s.routes() {
		mux.Handle(pattern, handler)
	}
	server := &http.Server{
		Handler: s.guard.site(mux), ReadHeaderTimeout: patience, IdleTimeout: time.Minute, MaxHeaderBytes: 16 << 10,
	}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// routes is all of the socket that a browser can reach.
func (s *Server) routes() map[string]http.Handler {
	watch, command := s.guard.watch, s.guard.command
	return map[string]http.Handler{
		"GET /v1/status":         watch(s.status),
		"GET /v1/events":         watch(s.relay.forward),
		"GET /v1/traces":         watch(s.relay.traces),
		"GET /v1/patients":       command(s.relay.forward),
		"GET /v1/profile":        command(s.relay.forward),
		"PATCH /v1/profile":      command(s.relay.forward),
		"PUT /v1/patient":        command(s.relay.forward),
		"PATCH /v1/prescription": command(s.relay.forward),
		"POST /v1/start":         command(s.relay.forward),
		"POST /v1/stop":          command(s.relay.forward),
		"POST /v1/reset":         command(s.relay.forward),
	}
}

// status names the patient only to a holder of the token.
func (s *Server) status(w http.ResponseWriter, r *http.Request) {
	status, err := s.relay.daemon.Status(r.Context())
	if err != nil {
		refuse(w, http.StatusBadGateway, err.Error())
		return
	}
	if !s.guard.holdsToken(r) {
		status.Patient = ""
	}
	api.WriteJSON(w, http.StatusOK, status)
}

func refuse(w http.ResponseWriter, code int, reason string) {
	api.WriteJSON(w, code, api.Failure{Message: reason})
}
