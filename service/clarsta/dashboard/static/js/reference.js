// Starts the API reference.

import { installTheme } from "./theme.js";

installTheme(document.getElementById("theme"));

SwaggerUIBundle({
  dom_id: "#reference",
  url: "openapi.json",
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  displayRequestDuration: true,
  // By default the schema's address is sent to a public validator.
  validatorUrl: null,
});
