// index.html loads the bundle first.
window["SwaggerUIBundle"]({
  url: "openapi.json",
  dom_id: "#reference",
  deepLinking: true,
  tryItOutEnabled: true,
  validatorUrl: null, // the default asks an outside service
});
