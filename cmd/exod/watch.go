package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"

	"exod/internal/api/web"
	"exod/internal/session"
	"exod/internal/session/report"
)

type watchCommands struct {
	Web    webCommand    `cmd:"" help:"Serve the live page."`
	Report reportCommand `cmd:"" group:"Sessions" help:"Write a session's report as one printable HTML file."`
}

type webCommand struct {
	socketFlag
	Listen string `default:"127.0.0.1:7480" placeholder:"HOST:PORT" help:"Where to serve the page (${default})."`
}

func (c *webCommand) Run(ctx context.Context) error {
	server, err := web.Listen(c.Listen, c.client())
	if err != nil {
		return err
	}
	if server.Exposed() {
		warn("other machines can reach the page, and its traffic is not encrypted: use a network that you trust")
	}
	fmt.Println("the live page is at", server.URL())
	return server.Serve(ctx)
}

type reportCommand struct {
	sessionArg
	Out string `short:"o" placeholder:"FILE" help:"Where to write it (default ID.html, here)."`
}

func (c *reportCommand) Run() error {
	return c.with(func(file *session.File) error {
		out := cmp.Or(c.Out, filepath.Base(file.ID+".html"))
		if err := report.Save(file, out); err != nil {
			return err
		}
		_, err := fmt.Println(out)
		return err
	})
}
