import ts from 'typescript';

const printer = ts.createPrinter({ removeComments: true });

/**
 * What each entry point exports, and the package's other declarations that those refer to, as code
 * without comments or private members. Sorted by name, so that moving a file changes nothing.
 */
export function publicDeclarations(entryPoints) {
  const program = ts.createProgram(
    entryPoints.map(({ file }) => file),
    { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: ['node'] },
  );
  const checker = program.getTypeChecker();
  const original = (symbol) =>
    symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const isOurs = (file) =>
    !program.isSourceFileFromExternalLibrary(file) && !program.isSourceFileDefaultLibrary(file);
  const statementsOf = (symbol) =>
    (symbol?.declarations ?? [])
      .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
      .filter(({ parent }) => parent && ts.isSourceFile(parent) && isOurs(parent));
  const print = (symbol) => statementsOf(symbol).map(codeOf).join('\n');

  const known = new Set();
  const exported = entryPoints.map(({ name, file }) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file));
    const declarations = byName(checker.getExportsOfModule(module)).map((alias) => {
      const symbol = original(alias);
      known.add(symbol);
      return noteOn(alias, symbol) + print(symbol);
    });
    return { name, declarations };
  });

  const named = known.size;
  function follow(node) {
    const symbol = ts.isIdentifier(node) && original(checker.getSymbolAtLocation(node));
    if (symbol && statementsOf(symbol).length > 0) known.add(symbol);
    ts.forEachChild(node, follow);
  }
  // A Set's iteration takes in what is added meanwhile.
  for (const symbol of known) statementsOf(symbol).forEach(follow);

  return { exported, reachable: byName([...known].slice(named)).map(print) };
}

const byName = (symbols) => symbols.toSorted((a, b) => a.name.localeCompare(b.name, 'en'));

function noteOn(alias, symbol) {
  const isValue = symbol.flags & ts.SymbolFlags.Value;
  const notes = [
    alias.name !== symbol.name && `// Exported as ${alias.name}.\n`,
    isValue &&
      alias.declarations.some(ts.isTypeOnlyExportDeclaration) &&
      '// Exported as a type only.\n',
  ];
  return notes.filter(Boolean).join('');
}

function codeOf(statement) {
  const shown = ts.isClassDeclaration(statement) ? withoutPrivateMembers(statement) : statement;
  return printer
    .printNode(ts.EmitHint.Unspecified, shown, statement.getSourceFile())
    .replace(/^(export )?(declare )?/, '')
    .replaceAll(/import\(["']\.[^)]*\)\./g, '');
}

function withoutPrivateMembers(node) {
  const isPrivate = (member) =>
    ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private ||
    (member.name && ts.isPrivateIdentifier(member.name));
  return ts.factory.updateClassDeclaration(
    node,
    node.modifiers,
    node.name,
    node.typeParameters,
    node.heritageClauses,
    node.members.filter((member) => ts.isConstructorDeclaration(member) || !isPrivate(member)),
  );
}
