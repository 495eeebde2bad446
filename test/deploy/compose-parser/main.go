// Loads and validates a compose file as Docker Compose does, and prints the resolved project as JSON.
package main

import (
	"context"
	"log"
	"os"

	"github.com/compose-spec/compose-go/v2/cli"
)

func main() {
	options := must(cli.NewProjectOptions(os.Args[1:], cli.WithOsEnv))
	project := must(options.LoadProject(context.Background()))
	must(os.Stdout.Write(must(project.MarshalJSON())))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
